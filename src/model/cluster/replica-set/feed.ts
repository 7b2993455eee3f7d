import type { Chunk, Entry, Progress, Session, Stamp } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { encodedBytesOf, takeValues } from "../../storage/journal.js";
import type { ReplicaState } from "./replica-state.js";
import type { Seat } from "./seat.js";

/** Sent and not yet acknowledged. It also bounds the replicated writes in a backup's queue. */
const ENTRIES_IN_FLIGHT_MAX = 4096;
const BYTES_IN_FLIGHT_MAX = 4 * 1024 * 1024;
const BATCH_BYTES_TARGET = 64 * 1024;
const SESSION_OVERHEAD_BYTES = 32;

type Piece = Omit<Chunk, "stamp" | "number">;

function* piecesOf(state: ReplicaState): Generator<Piece> {
  const base = state.baseNow();
  const entries = state.store.entries();
  let sessions: Session[] = [];
  let bytes = 0;
  for (const session of base.sessions) {
    sessions.push(session);
    bytes += SESSION_OVERHEAD_BYTES + session.serials.length;
    if (bytes < BATCH_BYTES_TARGET) continue;
    yield { values: [], sessions, base: null };
    [sessions, bytes] = [[], 0];
  }
  for (;;) {
    const values = takeValues(entries, Number.POSITIVE_INFINITY);
    if (values.length === 0) break;
    yield { values, sessions: [], base: null };
  }
  yield { values: [], sessions, base: { ...base, sessions: [] } };
}

/** What a primary sends to one backup: the log, or a snapshot if the backup's place in the log is gone. */
export class Feed {
  matchIndex = 0;
  private nextIndex: number;
  /** Where this round began, which stands in for the match until the backup has confirmed one. */
  private startIndex: number;
  private round = 0;
  private transfer: { readonly pieces: Iterator<Piece>; number: number; piece: Piece } | undefined;

  /** `promisedAtMs` is when the newest message that the backup has answered was sent. */
  constructor(
    private readonly seat: Seat,
    readonly backup: Address,
    public promisedAtMs: number,
  ) {
    this.nextIndex = seat.state.log.lastIndex + 1;
    this.startIndex = this.nextIndex;
  }

  /** The backup still needs the entries after this. */
  get neededAfter(): number {
    return Math.max(this.matchIndex, this.startIndex - 1);
  }

  /** A message that was lost shows as a refusal of the next. */
  heartbeat(): void {
    if (this.transfer === undefined) this.sendEntries(Math.max(this.nextIndex - 1, this.seat.state.log.baseIndex), []);
    else this.sendChunk();
  }

  pump(): void {
    const { log } = this.seat.state;
    if (this.nextIndex > log.lastIndex) return;
    const lastThatFits = log.routing(Math.max(this.neededAfter, log.baseIndex), BYTES_IN_FLIGHT_MAX);
    const lastIndex = Math.min(lastThatFits, this.neededAfter + ENTRIES_IN_FLIGHT_MAX);
    while (this.transfer === undefined && this.nextIndex > log.baseIndex && this.nextIndex <= lastIndex) {
      const previousIndex = this.nextIndex - 1;
      const entries: Entry[] = [];
      for (let bytes = 0; bytes < BATCH_BYTES_TARGET && this.nextIndex <= lastIndex; ) {
        const entry = log.at(this.nextIndex++);
        entries.push(entry);
        bytes += encodedBytesOf(entry.write);
      }
      this.sendEntries(previousIndex, entries);
    }
  }

  onProgress({ stamp, matchIndex, retryIndex, chunks }: Progress): void {
    const { sentAtMs, round } = stamp as Stamp;
    const { transfer } = this;
    this.promisedAtMs = Math.max(this.promisedAtMs, sentAtMs);
    this.matchIndex = Math.max(this.matchIndex, matchIndex);
    this.nextIndex = Math.max(this.nextIndex, this.matchIndex + 1);
    if (round === this.round && retryIndex !== null) this.startOver(retryIndex);
    else if (round === this.round && transfer !== undefined && chunks > transfer.number) {
      if (transfer.piece.base !== null) this.transfer = undefined;
      else {
        transfer.number++;
        transfer.piece = transfer.pieces.next().value;
        this.sendChunk();
      }
    }
    this.pump();
  }

  private startOver(retryIndex: number): void {
    const { state } = this.seat;
    const isInLog = retryIndex > state.log.baseIndex;
    this.round++;
    this.nextIndex = isInLog ? retryIndex : state.commitIndex + 1;
    this.startIndex = this.nextIndex;
    this.transfer = undefined;
    if (isInLog) return;
    const pieces = piecesOf(state);
    this.transfer = { pieces, number: 0, piece: pieces.next().value };
    this.sendChunk();
  }

  private stamp(): Stamp {
    return { sentAtMs: this.seat.context.now(), round: this.round };
  }

  private sendChunk(): void {
    const { piece, number } = this.transfer as NonNullable<Feed["transfer"]>;
    this.seat.send(this.backup, { chunk: { stamp: this.stamp(), number, ...piece } });
  }

  private sendEntries(previousIndex: number, entries: Entry[]): void {
    const { log, commitIndex } = this.seat.state;
    const previousTerm = log.termAt(previousIndex) as number;
    this.seat.send(this.backup, { append: { stamp: this.stamp(), previousIndex, previousTerm, entries, commitIndex } });
  }
}
