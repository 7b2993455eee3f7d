import {
  ChangeKind,
  type CommandBatch,
  type Entry,
  type Request,
  type WriteId,
} from "../../../wire/generated/codec.js";
import type { Address, Timer } from "../../actor/actor.js";
import type { Notification } from "../control.js";
import { commandOf, distinctKeysOf, runCommands } from "../keyspace/commands.js";
import { pairsOf, unpackCommands, unpackWords, type Words } from "../keyspace/encoding.js";
import { type Change, hasExpired } from "../keyspace/keyspace.js";
import { EFFECTS_BYTES_MAX, ITEM_OVERHEAD_BYTES, PAGE_BYTES_TARGET, STORED_MAX } from "../keyspace/limits.js";
import { type Bytes, ErrorReply, OUT_OF_MEMORY } from "../keyspace/reply.js";
import { encodeUpdate, type Update } from "../keyspace/state-machine.js";
import { Transaction } from "../keyspace/transaction.js";
import { someKeyIn } from "../placement/hash-slots.js";
import type { Answer } from "../server/answer.js";
import { answerWithResult, encodeError, encodeResult, REPLY_TOO_LARGE } from "./command-reads.js";
import type { MemberContext } from "./member-context.js";

/** Expired keys are looked for this often in real time, among this many of the keys that have an expiry. */
const SWEEP = { everyWallMs: 100, keys: 10_000 };

const EFFECTS_TOO_LARGE = new ErrorReply(`ERR the changes would be over ${EFFECTS_BYTES_MAX} bytes, so none was made`);
const REPLY_NOT_KEPT = new ErrorReply("ERR the write took effect once, but its reply was lost and too large to keep");

/** An update, with its encoding for the log. */
interface Prepared {
  readonly update: Update;
  readonly content: Uint8Array;
}

function prepareUpdate(update: Update): Prepared {
  return { update, content: encodeUpdate(update) };
}

/**
 * The leader's part in the gateway's writes. It runs each batch once, on the state at the end of its log, and appends
 * the effects as one entry. Followers apply effects, and never run a command or consult a clock.
 */
export class CommandWrites {
  private sweeper: Timer | undefined;
  private unswept: Iterator<Bytes> | undefined;
  private reportedBytes = Number.NaN;

  /** `replicate` sends new entries to the followers. */
  constructor(
    private readonly replica: MemberContext,
    private readonly mayAppend: () => boolean,
    private readonly replicate: () => void,
  ) {
    this.startSweeping();
  }

  /**
   * Appends one entry, and returns the answer to give once enough members hold it. Undefined if the write is too old to
   * run. `safeIndex` is as in a `LogPosition`.
   */
  append(client: Address, request: Request, batch: CommandBatch, safeIndex: number): Answer | undefined {
    const { state, context } = this.replica;
    const { latest } = state.store;
    const { incarnation } = request;
    const { serial, firstIncomplete } = request.writeId as WriteId;
    const earlier = latest.completions.find(client, incarnation, serial);
    if (earlier === "expired") return undefined;
    const name = request.name as string;
    if (earlier !== "new") {
      // An empty entry commits after the first attempt's, which may not be committed yet.
      this.appendUpdate(name, prepareUpdate({}));
      return answerWithResult(earlier.result);
    }

    const { commands: packed, clock, version } = batch;
    const commands = unpackCommands(packed);
    const transaction = new Transaction(latest.keyspace, latest.unixMsAt(context.now(), clock));
    const mayRun = pairsOf(unpackWords(batch.watched)).every(([key, token]) => transaction.isUnchanged(key, token));
    const reply = this.isOutOfMemory(commands) ? OUT_OF_MEMORY : mayRun ? runCommands(transaction, commands) : null;
    const versionedKeys = version === 0 ? [] : distinctKeysOf(commands);
    const prepare = (changes: Change[], result: Uint8Array): Prepared | undefined => {
      // The result is copied, since encoded bytes are a view that would keep their whole slab in memory.
      const completion = { client, incarnation, serial, firstIncomplete, result: new Uint8Array(result) };
      const prepared = prepareUpdate({ changes, completion, clock, versionedKeys });
      return prepared.content.length > EFFECTS_BYTES_MAX ? undefined : prepared;
    };
    const { changes } = transaction;
    const index = state.log.lastIndex + 1;
    const position = changes.length === 0 ? null : { server: context.self, term: state.term, index, safeIndex };
    let result = encodeResult(reply, [], position);
    let prepared = result && (prepare(changes, result) ?? prepare(changes, encodeError(REPLY_NOT_KEPT, [], position)));
    if (result === undefined || prepared === undefined) {
      // The commands have already changed the latest state, and this undoes them.
      if (changes.length > 0) state.store.rebuildLatest(state.log.after(state.commitIndex));
      result = encodeError(result === undefined ? REPLY_TOO_LARGE : EFFECTS_TOO_LARGE);
      prepared = prepare([], result) as Prepared;
    }
    state.store.latest.apply({ ...prepared.update, changes: [] });
    this.appendUpdate(name, prepared, { version, writer: client, sizeBytes: request.value?.sizeBytes ?? 0 });
    this.startSweeping();
    return answerWithResult(result);
  }

  close(): void {
    this.sweeper?.cancel();
  }

  /** As in Redis, the limit is checked before a write, which may therefore pass it. */
  private isOutOfMemory(commands: readonly Words[]): boolean {
    const { state, settings } = this.replica;
    const { items, bytes } = state.store.latest.keyspace;
    const isFull = items * settings.shards >= STORED_MAX.keys || bytes * settings.shards >= STORED_MAX.bytes;
    return isFull && commands.some((words) => commandOf(words).flag === "denyoom");
  }

  /** The update must have been applied to the latest state. */
  private appendUpdate(
    name: string,
    { update, content }: Prepared,
    { version, writer, sizeBytes } = { version: 0, writer: 0, sizeBytes: 0 },
  ): void {
    const { state } = this.replica;
    const write = { record: 0, name, value: { version, writer, sizeBytes, tombstone: false, content } };
    const index = state.log.lastIndex + 1;
    const entry: Entry = { index, term: state.term, write, client: 0, incarnation: 0, writeId: null };
    state.store.noteApplied(entry, update);
    state.append(entry);
  }

  /** A replica set that has never had a command sets no timer. */
  private startSweeping(): void {
    const { state, context } = this.replica;
    const { clock } = state.store.latest;
    if (clock !== null) this.sweeper ??= context.every(SWEEP.everyWallMs / clock.slowdown, () => this.sweep());
  }

  /** Removes expired keys through the log, and tells the gateway how much is stored. */
  private sweep(): void {
    const { state, context, shard, settings } = this.replica;
    const { latest, committed } = state.store;
    const pages = this.mayAppend() ? this.nextExpired() : [];
    for (const changes of pages) {
      latest.apply({ changes });
      this.appendUpdate(someKeyIn(shard, settings.shards), prepareUpdate({ changes }));
    }
    if (pages.length > 0) this.replicate();
    const { bytes } = committed.keyspace;
    if (bytes !== this.reportedBytes)
      context.notify({ kind: "stored", replicaSet: shard, bytes } satisfies Notification);
    this.reportedBytes = bytes;
  }

  /** The removals of the expired keys among those whose turn has come, in pages that each fit an entry. */
  private nextExpired(): Change[][] {
    const { latest } = this.replica.state.store;
    const { keys, volatile } = latest.keyspace;
    const nowMs = latest.unixMsAt(this.replica.context.now());
    const pages: Change[][] = [];
    let pageBytes = PAGE_BYTES_TARGET;
    this.unswept ??= volatile.values();
    for (let count = 0; count < SWEEP.keys; count++) {
      const { done, value: key } = this.unswept.next();
      if (done) {
        this.unswept = undefined;
        break;
      }
      const stored = keys.get(key);
      if (stored === undefined || !hasExpired(stored, nowMs)) continue;
      if (pageBytes >= PAGE_BYTES_TARGET) {
        pages.push([]);
        pageBytes = 0;
      }
      pages.at(-1)?.push({ kind: ChangeKind.REMOVE, key });
      pageBytes += key.length + ITEM_OVERHEAD_BYTES;
    }
    return pages;
  }
}
