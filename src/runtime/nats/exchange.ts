import { decodeWindow, encodeWindow, type Outgoing, type Window } from "../../wire/generated/codec.js";
import type { Channel } from "./channel.js";

const NEVER = Number.POSITIVE_INFINITY;
/** The positions in the exchange between an agent and one of its processes. */
export const [AGENT, PROCESS] = [0, 1];

/** What this process knows of one party to an exchange. */
interface Party {
  /** Undefined for this process itself. */
  readonly channel: Pick<Channel, "send" | "close"> | undefined;
  /** The least time in which that party can affect this one. */
  readonly lookaheadMs: number;
  /** The last window that it sent, and how many it has sent. */
  last: Omit<Window, "batches">;
  windows: number;
  /** The batches that were sent to it, and that its last window does not account for. */
  inFlight: Array<{ readonly from: number; readonly window: number; readonly dueMs: number }>;
  unsent: Outgoing[];
  unsentDueMs: number;
}

/** What a window says of its sender's clock. */
export type ClockState = Pick<Window, "earliestMs" | "holdMs" | "freeMs" | "latestMs" | "toleranceMs">;

/**
 * Carries packets and time between parties that share no memory: all the agents of a run, or an agent and one process.
 *
 * Each party sends every other the same numbered windows. A window has the packets for its receiver, and says when the
 * sender next has something to do, how many windows it has read from each party, and when the earliest packet for each is
 * due. Every party can therefore tell when each other may next act, even through a packet that is still on its way from a
 * third. That lets idle time be skipped in one step, and needs no agreement between the machines' real clocks.
 */
export class Exchange {
  /** A window must be sent whether or not time has moved. */
  isOwed = false;
  /** No other party will do anything before this time, unless it is sent something new. */
  othersEarliestMs: number;
  /** The same for this party, as far as the others know. */
  ownEarliestMs: number;
  /** When the earliest batch that has not been sent is due. */
  unsentDueMs = NEVER;
  /** That of the nearest other party. */
  readonly lookaheadMs: number;
  private readonly parties: Party[];
  private readonly own: Party;
  /** The number of the window that asks for answers, or 0 while that window is still to be sent. */
  private question: number | undefined;
  private readonly encoded: Array<[Party, Uint8Array]> = [];

  /** The exchange of an agent and one of its processes. `other` is the position of the one that this is not. */
  static between(other: number, channel: Party["channel"], lookaheadMs: number): Exchange {
    const links = [AGENT, PROCESS].map((position) => ({
      channel: position === other ? channel : undefined,
      lookaheadMs,
    }));
    const exchange = new Exchange(links, NEVER);
    // The process may run nothing until it has had a window.
    const agent = exchange.parties[AGENT] as Party;
    agent.last = { ...agent.last, holdMs: -1 };
    return exchange;
  }

  /** This party's own link has no channel. Nothing happens before `startMs` unless a batch is sent. */
  constructor(links: ReadonlyArray<Pick<Party, "channel" | "lookaheadMs">>, startMs: number) {
    const last = {
      earliestMs: startMs,
      holdMs: NEVER,
      freeMs: 0,
      latestMs: 0,
      toleranceMs: 0,
      asks: false,
      parties: [],
    };
    this.parties = links.map((link) => ({ ...link, last, windows: 0, inFlight: [], unsent: [], unsentDueMs: NEVER }));
    this.own = this.parties.find(({ channel }) => channel === undefined) as Party;
    this.lookaheadMs = this.leastOfOthers(({ lookaheadMs }) => lookaheadMs);
    this.othersEarliestMs = startMs;
    this.ownEarliestMs = startMs;
  }

  /** The hold that this party last sent. */
  get ownHoldMs(): number {
    return this.own.last.holdMs;
  }

  /** The time up to which this party may safely run. */
  limitMs(toleranceMs: number): number {
    return this.leastOfOthers((party) =>
      Math.min(earliestOf(party) + (party.lookaheadMs + toleranceMs), party.last.holdMs),
    );
  }

  add(to: number, outgoing: Outgoing): void {
    const party = this.parties[to] as Party;
    party.unsent.push(outgoing);
    party.unsentDueMs = Math.min(party.unsentDueMs, outgoing.dueMs);
    this.unsentDueMs = Math.min(this.unsentDueMs, outgoing.dueMs);
    this.othersEarliestMs = Math.min(this.othersEarliestMs, outgoing.dueMs);
  }

  /** Makes the next window ask every party how far it has run. */
  ask(): void {
    this.question = 0;
    this.isOwed = true;
  }

  /** The earliest time at which this party can act without making another late. Undefined until all have answered. */
  answerMs(): number | undefined {
    const { question, own } = this;
    const self = this.parties.indexOf(own);
    if (!question || this.leastOfOthers(({ last }) => last.parties[self]?.windowsRead ?? 0) < question)
      return undefined;
    return -this.leastOfOthers(({ lookaheadMs, last }) => lookaheadMs - last.latestMs);
  }

  /** Prepares a window for every other party. It must account for all the batches that `receive` has returned. */
  prepare({ earliestMs, holdMs, freeMs, latestMs, toleranceMs }: ClockState): void {
    const parties = this.parties.map(({ windows, unsentDueMs }) => ({ windowsRead: windows, dueMs: unsentDueMs }));
    const asks = this.question === 0;
    const windowWith = (batches: Outgoing[]): Window => ({
      earliestMs,
      holdMs,
      freeMs,
      latestMs,
      toleranceMs,
      asks,
      parties,
      batches,
    });
    for (const party of this.parties) {
      if (party === this.own) continue;
      this.encoded.push([party, encodeWindow(windowWith(party.unsent))]);
      party.unsent = [];
      party.unsentDueMs = NEVER;
    }
    this.unsentDueMs = NEVER;
    this.note(this.parties.indexOf(this.own), windowWith([]));
    if (asks) this.question = this.own.windows;
    this.isOwed = false;
  }

  flush(): void {
    if (this.encoded.length > 0) for (const [{ channel }, bytes] of this.encoded.splice(0)) channel?.send(bytes);
  }

  receive(from: number, bytes: Uint8Array): Window {
    const window = decodeWindow(bytes);
    this.note(from, window);
    this.isOwed ||= window.asks;
    return window;
  }

  close(): void {
    for (const { channel } of this.parties) channel?.close();
  }

  private note(from: number, last: Window): void {
    const sender = this.parties[from] as Party;
    const window = ++sender.windows;
    sender.last = last;
    sender.inFlight = sender.inFlight.filter((batch) => batch.window > (last.parties[batch.from]?.windowsRead ?? 0));
    for (const [to, receiver] of this.parties.entries()) {
      const dueMs = last.parties[to]?.dueMs ?? NEVER;
      if (dueMs < NEVER && window > (receiver.last.parties[from]?.windowsRead ?? 0))
        receiver.inFlight.push({ from, window, dueMs });
    }
    this.othersEarliestMs = this.leastOfOthers(earliestOf);
    this.ownEarliestMs = earliestOf(this.own);
  }

  private leastOfOthers(measure: (party: Party) => number): number {
    let least = NEVER;
    for (const party of this.parties) if (party !== this.own) least = Math.min(least, measure(party));
    return least;
  }
}

function earliestOf({ last, inFlight, unsentDueMs }: Party): number {
  let leastMs = Math.min(last.earliestMs, unsentDueMs);
  for (const { dueMs } of inFlight) leastMs = Math.min(leastMs, dueMs);
  return leastMs;
}
