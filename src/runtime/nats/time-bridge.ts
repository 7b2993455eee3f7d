import { tailrace as wire } from "#wire";
import { encodeControl } from "../../wire/control.js";
import { decodeOutgoing, type Outgoing, type Window } from "../../wire/generated/codec.js";
import type { OtherHosts, OwnerClock } from "../threads/owner-clock.js";
import { Time } from "../threads/shared-clock.js";
import type { ThreadGroup } from "../threads/thread-group.js";
import { type Exchange, PROCESS } from "./exchange.js";

const NEVER = Number.POSITIVE_INFINITY;
/** A window is sent once time has moved by this share of the lookahead, so that it travels while its receiver works. */
const WINDOW_SHARE = 0.5;

/** The parties to which this process sends whatever is not for its own hosts. */
export interface Upstream {
  readonly exchange: Exchange;
  /** The party that a host belongs to. Undefined for a host that belongs here. */
  partyOf(host: number): number | undefined;
  /** It is this process's agent, which sends a window only to a process that is known to need one. */
  readonly isAgent: boolean;
}

/**
 * Joins the threads of one process to the rest of a run on the adaptive clock. To those threads, all other hosts are one
 * limit on the shared clock. In an agent, the others are its host processes and the other agents. In a host process, they
 * are its agent.
 */
export class TimeBridge implements OtherHosts {
  /** Every event of the run that was due before this time has run. */
  reachedMs = 0;
  onFlush = (): void => {};
  readonly clock: OwnerClock;
  private readonly processes = new Map<number, Exchange>();
  /** Commands that wait to learn their time, the earliest that it can be, and those who were asked how far they had run. */
  private readonly commands: Array<{ readonly host: number; readonly command: wire.Command.$Properties }> = [];
  private commandMs = NEVER;
  private asked: Exchange[] = [];

  constructor(
    private readonly group: ThreadGroup,
    private readonly upstream: Upstream | undefined,
  ) {
    this.clock = group.clock as OwnerClock;
    this.clock.others = this;
  }

  addProcess(host: number, exchange: Exchange): void {
    this.clock.change(() => this.processes.set(host, exchange));
  }

  removeProcess(host: number): void {
    this.clock.change(() => {
      this.processes.get(host)?.close();
      this.asked = this.asked.filter((exchange) => exchange !== this.processes.get(host));
      this.processes.delete(host);
    });
  }

  receive(exchange: Exchange, from: number, bytes: Uint8Array, onWindow?: (window: Window) => void): void {
    this.clock.change(() => {
      const window = exchange.receive(from, bytes);
      onWindow?.(window);
      for (const outgoing of window.batches) this.route(outgoing);
    });
  }

  /** For the controller's commands. A stop and an answer to a report cause no event, and so need no time of their own. */
  send(host: number, command: wire.Command.$Properties): void {
    this.clock.change(() => {
      if (command.handled || command.stop) this.pass(host, command, NEVER);
      else this.commands.push({ host, command });
    });
  }

  limit(): number {
    const { clock, group, processes, upstream } = this;
    const { shared } = clock;
    const { toleranceMs } = shared;
    for (let record = group.outgoing.read(); record !== undefined; record = group.outgoing.read())
      this.route(decodeOutgoing(record));
    shared.times[Time.outgoing] = NEVER;
    if (this.commands.length > 0) this.admitCommands();

    const threadsMs = clock.earliestMs;
    let [firstMs, secondMs] = [NEVER, NEVER];
    for (const { othersEarliestMs } of processes.values()) {
      secondMs = Math.min(secondMs, Math.max(firstMs, othersEarliestMs));
      firstMs = Math.min(firstMs, othersEarliestMs);
    }
    const heldAtMs = Math.min(clock.heldAtMs, this.commandMs);
    const holdMs = Math.min(heldAtMs, upstream?.exchange.limitMs(toleranceMs) ?? NEVER);
    const reachMs = shared.memory.lookaheadMs + toleranceMs;
    const limitMs = Math.min(holdMs, firstMs + reachMs);
    let wakeMs = limitMs >= threadsMs ? limitMs : NEVER;
    const wakeAt = (atMs: number): void => {
      if (atMs >= threadsMs && atMs < wakeMs) wakeMs = atMs;
    };

    // A process gets a window only when that lets it run, so a quiet one sleeps.
    for (const exchange of processes.values()) {
      const dueMs = exchange.othersEarliestMs;
      const othersMs = Math.min(threadsMs, dueMs === firstMs ? secondMs : firstMs);
      const grantedMs = Math.min(exchange.ownEarliestMs + reachMs, exchange.ownHoldMs);
      const isFreed = dueMs > grantedMs && dueMs <= Math.min(othersMs + reachMs, holdMs);
      const isOvertaken = exchange.unsentDueMs <= grantedMs || (heldAtMs < grantedMs && dueMs <= grantedMs);
      if (exchange.isOwed || isFreed || isOvertaken) this.prepare(exchange, othersMs, holdMs);
      else if (dueMs > grantedMs) wakeAt(dueMs - reachMs);
    }
    const earliestMs = Math.min(threadsMs, firstMs, heldAtMs);
    if (upstream !== undefined) {
      const { exchange, isAgent } = upstream;
      const stepMs = WINDOW_SHARE * (exchange.lookaheadMs + toleranceMs);
      const knownMs = exchange.ownEarliestMs;
      const isStopped = earliestMs === heldAtMs || (isAgent && earliestMs > limitMs);
      if (exchange.isOwed || (earliestMs > knownMs && (isStopped || earliestMs >= knownMs + stepMs)))
        this.prepare(exchange, earliestMs, NEVER);
      wakeAt(exchange.ownEarliestMs + stepMs);
    }
    shared.times[Time.wakeOwner] = wakeMs;
    this.reachedMs = Math.min(shared.freeMs, earliestMs, upstream?.exchange.othersEarliestMs ?? NEVER);
    return limitMs;
  }

  flush(): void {
    this.upstream?.exchange.flush();
    for (const exchange of this.processes.values()) exchange.flush();
    this.onFlush();
  }

  close(): void {
    this.clock.others = undefined;
    for (const exchange of this.exchanges()) exchange.close();
  }

  private exchanges(): Exchange[] {
    return [...this.processes.values(), ...(this.upstream ? [this.upstream.exchange] : [])];
  }

  private prepare(exchange: Exchange, earliestMs: number, holdMs: number): void {
    const { freeMs, latestMs, toleranceMs } = this.clock.shared;
    exchange.prepare({ earliestMs, holdMs, freeMs, latestMs, toleranceMs });
  }

  /** A batch for a host that is dead is dropped. */
  private route(outgoing: Outgoing): void {
    const { host, batch, dueMs, isCommand } = outgoing;
    const { group, upstream } = this;
    const party = upstream?.partyOf(host);
    const thread = group.threads.get(host);
    if (party !== undefined) upstream?.exchange.add(party, outgoing);
    else if (thread === undefined) this.processes.get(host)?.add(PROCESS, outgoing);
    else if (isCommand) group.send(host, wire.Command.decode(batch));
    else this.clock.deliver(host, dueMs, (onWritten) => thread.feed(batch, onWritten));
  }

  /**
   * A command comes from outside the run, so others may have been told that nothing would happen here until later. They
   * are then stopped and asked how far they have run, and the command takes effect late enough to make none of them late.
   */
  private admitCommands(): void {
    const { latestMs, memory } = this.clock.shared;
    if (this.commandMs === NEVER) {
      const toldOf = (exchange: Exchange): number => Math.min(exchange.ownEarliestMs, exchange.ownHoldMs);
      const wantedMs = Math.max(this.commands[0]?.command.atMs ?? 0, latestMs - memory.lookaheadMs);
      const exchanges = this.exchanges();
      this.asked = exchanges.filter((exchange) => toldOf(exchange) > Math.max(wantedMs, latestMs));
      this.commandMs = Math.max(wantedMs, ...exchanges.filter((one) => !this.asked.includes(one)).map(toldOf));
      for (const exchange of this.asked) exchange.ask();
    }
    const answersMs = this.asked.map((exchange) => exchange.answerMs() ?? NEVER);
    const fromMs = Math.max(this.commandMs, latestMs - memory.lookaheadMs, ...answersMs);
    if (fromMs === NEVER) return;
    this.commandMs = NEVER;
    for (const { host, command } of this.commands.splice(0)) {
      const atMs = Math.max(command.atMs ?? 0, fromMs, command.start ? latestMs : 0);
      this.pass(host, { ...command, atMs }, atMs);
    }
  }

  private pass(host: number, command: wire.Command.$Properties, dueMs: number): void {
    const exchange = this.processes.get(host);
    if (exchange === undefined) this.group.send(host, command);
    else {
      exchange.add(PROCESS, { host, batch: encodeControl(wire.Command, command), dueMs, isCommand: true });
      exchange.isOwed = true;
    }
  }
}
