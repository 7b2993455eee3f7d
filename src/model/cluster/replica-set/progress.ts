import type { AppendResponse, Entry, RequestTag, Session, SnapshotChunk } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { encodedBytesOf, takeValues, valueBytesOf } from "../../storage/journal.js";
import type { ReplicaContext } from "./replica-context.js";
import type { ReplicaState } from "./replica-state.js";

/** The most entries that may be sent and not yet acknowledged. It also bounds the replicated writes in a follower's queue. */
const ENTRIES_IN_FLIGHT_MAX = 4096;
const BYTES_IN_FLIGHT_MAX = 4 * 1024 * 1024;
const BATCH_BYTES_TARGET = 64 * 1024;
const SESSION_OVERHEAD_BYTES = 32;
const RESEND_TRANSMIT_TIMES = 8;

type ChunkContent = Omit<SnapshotChunk, "requestTag" | "number">;

/** A link of limited bandwidth carries one message at a time, so there a batch is measured by its emulated size. */
const emulatedBytesOf: typeof encodedBytesOf = (stored) => encodedBytesOf(stored) + valueBytesOf(stored?.value);

function* snapshotChunksOf(state: ReplicaState, bytesOf: typeof encodedBytesOf): Generator<ChunkContent> {
  const snapshot = state.snapshotMetadata();
  const entries = state.store.snapshotEntries();
  let sessions: Session[] = [];
  let bytes = 0;
  for (const session of snapshot.sessions) {
    sessions.push(session);
    bytes += SESSION_OVERHEAD_BYTES + session.serials.length;
    if (bytes < BATCH_BYTES_TARGET) continue;
    yield { values: [], sessions, snapshot: null };
    [sessions, bytes] = [[], 0];
  }
  for (;;) {
    const values = takeValues(entries, Number.POSITIVE_INFINITY, bytesOf);
    if (values.length === 0) break;
    yield { values, sessions: [], snapshot: null };
  }
  yield { values: [], sessions, snapshot: { ...snapshot, sessions: [] } };
}

/**
 * The leader's view of one follower. It is in one of two states:
 * - replicate (`transfer` is undefined): entries are streamed from `nextIndex`, within the in-flight limits;
 * - snapshot: the entries that the follower needs are compacted, so the state is sent, one chunk at a time.
 *
 * A rejection starts a new round, in either state. Invariant: `matchIndex` never falls.
 */
export class Progress {
  matchIndex = 0;
  private nextIndex: number;
  /** The first index of this round. In-flight limits count from it until the follower has confirmed a match. */
  private startIndex: number;
  private round = 0;
  private resendAtMs = 0;
  private readonly bytesOf: typeof encodedBytesOf;
  private transfer: { readonly chunks: Iterator<ChunkContent>; number: number; chunk: ChunkContent } | undefined;

  /** `ackedSentAtMs` is when the newest message that the follower has answered was sent. */
  constructor(
    private readonly replica: ReplicaContext,
    readonly follower: Address,
    public ackedSentAtMs: number,
  ) {
    this.nextIndex = replica.state.log.lastIndex + 1;
    this.startIndex = this.nextIndex;
    this.bytesOf = replica.linkBytesPerMs === null ? encodedBytesOf : emulatedBytesOf;
  }

  /** The follower still needs the entries after this index. */
  get neededAfter(): number {
    return Math.max(this.matchIndex, this.startIndex - 1);
  }

  /** Heartbeats also repair loss: a follower that missed an append rejects the next heartbeat. */
  heartbeat(): void {
    if (this.transfer === undefined)
      this.sendEntries(Math.max(this.nextIndex - 1, this.replica.state.log.baseIndex), []);
    else if (this.replica.context.now() >= this.resendAtMs) this.sendChunk();
  }

  sendNewEntries(): void {
    const { log } = this.replica.state;
    if (this.nextIndex > log.lastIndex) return;
    const lastThatFits = log.indexWithin(Math.max(this.neededAfter, log.baseIndex), BYTES_IN_FLIGHT_MAX);
    const lastIndex = Math.min(lastThatFits, this.neededAfter + ENTRIES_IN_FLIGHT_MAX);
    while (this.transfer === undefined && this.nextIndex > log.baseIndex && this.nextIndex <= lastIndex) {
      const previousIndex = this.nextIndex - 1;
      const entries: Entry[] = [];
      for (let bytes = 0; bytes < BATCH_BYTES_TARGET && this.nextIndex <= lastIndex; ) {
        const entry = log.at(this.nextIndex++);
        entries.push(entry);
        bytes += this.bytesOf(entry.write);
      }
      this.sendEntries(previousIndex, entries);
    }
  }

  onAppendResponse({ requestTag, matchIndex, retryIndex, chunks }: AppendResponse): void {
    const { state } = this.replica;
    if (matchIndex > state.log.lastIndex)
      state.failInvariant(`a follower matches index ${matchIndex}, past the leader's log`);
    const { sentAtMs, round } = requestTag as RequestTag;
    const { transfer } = this;
    this.ackedSentAtMs = Math.max(this.ackedSentAtMs, sentAtMs);
    this.matchIndex = Math.max(this.matchIndex, matchIndex);
    this.nextIndex = Math.max(this.nextIndex, this.matchIndex + 1);
    if (round === this.round && retryIndex !== null) this.restartFrom(retryIndex);
    else if (round === this.round && transfer !== undefined && chunks > transfer.number) {
      if (transfer.chunk.snapshot !== null) this.transfer = undefined;
      else {
        transfer.number++;
        transfer.chunk = transfer.chunks.next().value;
        this.sendChunk();
      }
    }
    this.sendNewEntries();
  }

  private restartFrom(retryIndex: number): void {
    const { state } = this.replica;
    const isInLog = retryIndex > state.log.baseIndex;
    this.round++;
    this.nextIndex = isInLog ? retryIndex : state.commitIndex + 1;
    this.startIndex = this.nextIndex;
    this.transfer = undefined;
    if (isInLog) return;
    const chunks = snapshotChunksOf(state, this.bytesOf);
    this.transfer = { chunks, number: 0, chunk: chunks.next().value };
    this.sendChunk();
  }

  private requestTag(): RequestTag {
    return { sentAtMs: this.replica.context.now(), round: this.round };
  }

  private sendChunk(): void {
    const { chunk, number } = this.transfer as NonNullable<Progress["transfer"]>;
    const { context, linkBytesPerMs } = this.replica;
    const bytes = chunk.values.reduce((sum, stored) => sum + this.bytesOf(stored), 0);
    // Resending a chunk faster than the link can carry it would fill the link with copies.
    this.resendAtMs = context.now() + (linkBytesPerMs === null ? 0 : (RESEND_TRANSMIT_TIMES * bytes) / linkBytesPerMs);
    this.replica.send(this.follower, { chunk: { requestTag: this.requestTag(), number, ...chunk } });
  }

  private sendEntries(previousIndex: number, entries: Entry[]): void {
    const { log, commitIndex } = this.replica.state;
    const previousTerm = log.termAt(previousIndex) as number;
    this.replica.send(this.follower, {
      appendRequest: { requestTag: this.requestTag(), previousIndex, previousTerm, entries, commitIndex },
    });
  }
}
