import type { Append, Chunk, Entry, Session, Stamp } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Fifo } from "../../actor/fifo.js";
import type { Seat, WriteWorker } from "./seat.js";

/** How far back to send a primary whose entry conflicts. Those that prove alike cost nothing. */
const STEP_BACK_ENTRIES = 64;

/** A member's time under one primary: it takes the log, does the work of each write, and says how far it has got. */
export class Backup {
  /** Its log is the primary's up to here. */
  matchIndex = 0;
  isCaughtUp = false;
  /** Entries that are in the log but have not had their slot, in order. They are not acknowledged until they have. */
  private readonly unworked = new Fifo<{ readonly index: number; isDone: boolean }>();
  private stamp: Stamp | null = null;
  private transfer: { readonly round: number; chunks: number; readonly sessions: Session[] } | undefined;
  private isClosed = false;

  constructor(
    private readonly seat: Seat,
    readonly primary: Address,
    private readonly work: WriteWorker,
  ) {}

  private get workedIndex(): number {
    return Math.min(this.matchIndex, (this.unworked.peek()?.index ?? Number.POSITIVE_INFINITY) - 1);
  }

  onAppend({ stamp, previousIndex, previousTerm, entries, commitIndex }: Append): void {
    const { state } = this.seat;
    const { log } = state;
    this.stamp = stamp;
    if (previousIndex > state.commitIndex && log.termAt(previousIndex) !== previousTerm) {
      const retryIndex = previousIndex > log.lastIndex ? log.lastIndex + 1 : previousIndex - STEP_BACK_ENTRIES;
      this.report(Math.max(retryIndex, state.commitIndex + 1));
      return;
    }
    const unworkedBefore = this.unworked.size;
    for (const entry of entries) {
      if (entry.index > state.commitIndex && log.termAt(entry.index) !== entry.term) this.take(entry);
    }
    this.matchIndex = Math.max(this.matchIndex, previousIndex + entries.length);
    this.isCaughtUp = this.workedIndex >= commitIndex;
    if (Math.min(commitIndex, this.matchIndex) > state.commitIndex) {
      // Applying entries could overwrite newer values from a snapshot, so one that is under way is void.
      this.transfer = undefined;
      state.commit(Math.min(commitIndex, this.matchIndex));
      state.trim();
    }
    // Otherwise the answer goes when the work is done. A heartbeat never waits for that.
    if (this.unworked.size === unworkedBefore) this.report(null);
  }

  onChunk({ stamp, number, values, sessions, base }: Chunk): void {
    const { state } = this.seat;
    const { round } = stamp as Stamp;
    this.stamp = stamp;
    if (number === 0 && this.transfer?.round !== round) this.transfer = { round, chunks: 0, sessions: [] };
    const { transfer } = this;
    if (transfer?.round !== round || number > transfer.chunks) {
      this.report(state.commitIndex + 1);
      return;
    }
    if (number === transfer.chunks) {
      transfer.chunks++;
      transfer.sessions.push(...sessions);
      state.absorb(values);
      if (base !== null && base.index > state.commitIndex) {
        state.install({ ...base, sessions: transfer.sessions, isInstalled: true });
        this.seat.notify("snapshot");
      }
      this.matchIndex = Math.max(this.matchIndex, base?.index ?? 0);
    }
    this.report(null);
  }

  close(): void {
    this.isClosed = true;
  }

  private take(entry: Entry): void {
    this.seat.state.append(entry);
    if (entry.write === null) return;
    const task = { index: entry.index, isDone: false };
    this.unworked.push(task);
    this.work(this.primary, entry.write, () => {
      task.isDone = true;
      if (this.unworked.peek() !== task) return;
      while (this.unworked.peek()?.isDone) this.unworked.shift();
      if (!this.isClosed) this.report(null);
    });
  }

  private report(retryIndex: number | null): void {
    const { stamp, transfer } = this;
    const chunks = transfer !== undefined && transfer.round === stamp?.round ? transfer.chunks : 0;
    this.seat.send(this.primary, { progress: { stamp, matchIndex: this.workedIndex, retryIndex, chunks } });
  }
}
