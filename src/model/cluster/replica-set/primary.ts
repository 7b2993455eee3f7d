import { type Progress, type Request, type Role, Status } from "../../../wire/generated/codec.js";
import type { Address, Timer } from "../../actor/actor.js";
import { Fifo } from "../../actor/fifo.js";
import { keyOf } from "../../workload/operation.js";
import { type Answer, DONE, REJECTED, read } from "../server/replication.js";
import { Feed } from "./feed.js";
import type { Seat } from "./seat.js";

/** The rest of the backups' promise is a margin for clocks that run at different speeds. */
const LEASE_SHARE = 0.9;
/** Past this many writes waiting for backups, new ones are rejected. */
const UNREPLICATED_MAX = 100_000;

type OnAnswer = (answer: Answer) => void;

/** A member's time as primary, within one term. */
export class Primary {
  private readonly feeds: Feed[];
  private readonly heartbeat: Timer;
  private readonly electedAtMs: number;
  /** Until this is committed, the primary cannot know all that its predecessors committed. */
  private openingIndex = 0;
  private readonly writes = new Fifo<{ readonly index: number; readonly onAnswer: OnAnswer }>();
  private readonly forgotten = new Set<number>();
  private reads: Array<{ readonly index: number; readonly request: Request; readonly onAnswer: OnAnswer }> = [];
  private handover: { readonly feed: Feed; readonly untilMs: number } | undefined;
  private readonly held: Array<Parameters<Primary["write"]>> = [];

  constructor(
    private readonly seat: Seat,
    private readonly writeAcks: number,
    promisedAtMs: number,
    private readonly resign: () => void,
  ) {
    this.feeds = seat.peers.map((peer) => new Feed(seat, peer, promisedAtMs));
    this.electedAtMs = seat.context.now();
    this.heartbeat = seat.context.every(seat.settings.heartbeatMs, () => this.beat());
  }

  openTerm(): void {
    const { state } = this.seat;
    this.openingIndex = state.log.lastIndex + 1;
    state.append({ index: this.openingIndex, term: state.term, write: null, client: 0, incarnation: 0, writeId: null });
    this.replicate();
  }

  write(client: Address, request: Request, onAnswer: OnAnswer): void {
    const { state } = this.seat;
    const { record, name, value, incarnation, writeId } = request;
    const index = state.log.lastIndex + 1;
    if (Math.max(index - state.commitIndex, this.writes.size, this.held.length) > UNREPLICATED_MAX) onAnswer(REJECTED);
    else if (this.handover !== undefined) this.held.push([client, request, onAnswer]);
    else {
      state.append({ index, term: state.term, write: { record, name, value }, client, incarnation, writeId });
      if (this.writeAcks === 1) onAnswer(DONE);
      else this.writes.push({ index, onAnswer });
      this.replicate();
    }
  }

  /** A linearizable read. It waits while there is no lease, and for a write that was acknowledged before its commit. */
  read(request: Request, onAnswer: OnAnswer): void {
    const { state } = this.seat;
    const awaited = this.writeAcks === 1 ? state.uncommittedWriteTo(keyOf(request)) : undefined;
    const index = Math.max(this.openingIndex, awaited?.index ?? 0);
    if (index <= state.commitIndex && this.hasLease()) onAnswer(read(state.store, request));
    else this.reads.push({ index, request, onAnswer });
  }

  onProgress(backup: Address, progress: Progress): void {
    this.feeds.find((feed) => feed.backup === backup)?.onProgress(progress);
    this.advance();
    this.tryHandover();
  }

  /** With no successor named, it takes the live backup that is furthest along. */
  stepDown(successor: Address | null): void {
    const [feed] = this.feeds
      .filter((one) => (successor === null ? this.isAlive(one) : one.backup === successor))
      .sort((first, second) => second.matchIndex - first.matchIndex);
    if (feed === undefined) return;
    this.handover = { feed, untilMs: this.seat.context.now() + this.seat.settings.electionTimeoutMs };
    this.tryHandover();
  }

  /** Answers all that waits, with the role that the member has now. */
  close(role: Role): void {
    const refusal = { status: Status.NOT_PRIMARY, value: null, scanned: 0, role };
    this.heartbeat.cancel();
    for (const { onAnswer } of this.reads) onAnswer(refusal);
    for (const [, , onAnswer] of this.held) onAnswer(refusal);
    while (this.writes.size > 0) this.writes.shift()?.onAnswer({ ...refusal, status: Status.INTERRUPTED });
  }

  /** The highest value that this many members have reached, given that the primary is one and is ahead of all. */
  private reachedBy(count: number, own: number, field: "matchIndex" | "promisedAtMs"): number {
    return count === 1 ? own : (this.feeds.map((feed) => feed[field]).sort((a, b) => b - a || 0)[count - 2] as number);
  }

  private promisedAtMs(): number {
    return this.reachedBy(this.seat.majority, this.seat.context.now(), "promisedAtMs");
  }

  private hasLease(): boolean {
    return this.seat.context.now() < this.promisedAtMs() + LEASE_SHARE * this.seat.settings.electionTimeoutMs;
  }

  private isAlive({ promisedAtMs }: Pick<Feed, "promisedAtMs">): boolean {
    return this.seat.context.now() < Math.max(promisedAtMs, this.electedAtMs) + this.seat.settings.electionTimeoutMs;
  }

  private beat(): void {
    if (!this.isAlive({ promisedAtMs: this.promisedAtMs() })) {
      this.resign();
      return;
    }
    for (const feed of this.feeds) feed.heartbeat();
    if (this.handover === undefined || this.seat.context.now() < this.handover.untilMs) return;
    this.handover = undefined;
    for (const write of this.held.splice(0)) this.write(...write);
  }

  private replicate(): void {
    for (const feed of this.feeds) feed.pump();
    if (this.feeds.length === 0) this.advance();
  }

  private advance(): void {
    const { state, majority } = this.seat;
    const { lastIndex } = state.log;
    const replicated = this.reachedBy(majority, lastIndex, "matchIndex");
    // Counting copies proves nothing for an entry of an earlier term.
    if (replicated > state.commitIndex && replicated >= this.openingIndex) {
      state.commit(
        replicated,
        ({ index }) => this.writeAcks > 1 && index > this.openingIndex && this.forgotten.add(index),
      );
      state.trim(Math.min(...this.feeds.filter((feed) => this.isAlive(feed)).map((feed) => feed.neededAfter)));
    }
    const acknowledged = Math.min(state.commitIndex, this.reachedBy(this.writeAcks, lastIndex, "matchIndex"));
    for (
      let write = this.writes.peek();
      write !== undefined && write.index <= acknowledged;
      write = this.writes.peek()
    ) {
      this.writes.shift();
      write.onAnswer(this.forgotten.delete(write.index) ? REJECTED : DONE);
    }
    if (this.reads.length === 0 || !this.hasLease()) return;
    const ready = this.reads.filter(({ index }) => index <= state.commitIndex);
    this.reads = this.reads.filter(({ index }) => index > state.commitIndex);
    for (const { request, onAnswer } of ready) onAnswer(read(state.store, request));
  }

  /** The lease is given up before the successor hears, so voters need not wait for it to run out. */
  private tryHandover(): void {
    const feed = this.handover?.feed;
    if (feed === undefined || feed.matchIndex < this.seat.state.log.lastIndex) return;
    this.resign();
    this.seat.send(feed.backup, { takeOver: true });
  }
}
