import type { tailrace as wire } from "#wire";
import type { ThreadGroup } from "../threads/thread-group.js";
import type { Bus } from "./bus.js";
import { CHANNEL_SILENCE_SECONDS, Channel } from "./channel.js";
import { Exchange, PROCESS } from "./exchange.js";
import { subjects } from "./subjects.js";
import { TimeBridge, type Upstream } from "./time-bridge.js";

/**
 * The controller hears how far the run has come this often, and at once when it reaches the controller's hold. A clock that
 * is mostly held moves little in that time, so up to a few reports in a row are then left out.
 */
const PROGRESS_WALL_MS = 25;
const PERIODS_UNREPORTED_MAX = 10;

export interface TimeEvents {
  onReached(reachedMs: number): void;
  onFailure(message: string): void;
}

/** An agent's part in the adaptive clock: its exchanges with the other agents and its processes, and the controller's hold. */
export class AgentTime {
  readonly bridge: TimeBridge;
  private reportedMs = 0;
  private periodsUnreported = 0;
  private timeout: NodeJS.Timeout | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly run: string,
    private readonly layout: wire.Layout,
    private readonly group: ThreadGroup,
    private readonly events: TimeEvents,
  ) {
    this.bridge = new TimeBridge(group, layout.agents.length > 1 ? this.joinAgents() : undefined);
    // Each agent knows how far the whole run has come, so the word of one is enough.
    if (layout.position === 0) this.bridge.onFlush = (): void => this.reportProgress();
  }

  hold({ atMs, toleranceMs }: wire.Hold): void {
    const { clock } = this.bridge;
    clock.setTolerance(toleranceMs);
    clock.holdAt(atMs);
    if (this.layout.position === 0) this.planProgress(atMs);
  }

  addProcess(index: number, processId: number): void {
    const { bus, run, bridge } = this;
    const channel = new Channel(bus, subjects.toProcess(run, processId), subjects.fromProcess(run, processId), {
      onMessage: (bytes) => bridge.receive(exchange, PROCESS, bytes),
    });
    const exchange = Exchange.between(PROCESS, channel, this.group.setup.lookaheadMs);
    bridge.addProcess(index, exchange);
  }

  close(): void {
    clearTimeout(this.timeout);
    this.bridge.close();
  }

  private joinAgents(): Upstream {
    const { bus, run } = this;
    const { agents, agentOfHost, position } = this.layout;
    const links = (agents as wire.Peer[]).map(({ name, lookaheadMs }, other) => {
      if (other === position) return { channel: undefined, lookaheadMs };
      const channel = new Channel(bus, subjects.between(run, position, other), subjects.between(run, other, position), {
        onMessage: (bytes) => this.bridge.receive(exchange, other, bytes),
        onSilence: () => this.events.onFailure(`Agent ${name} has been silent for ${CHANNEL_SILENCE_SECONDS} s`),
      });
      return { channel, lookaheadMs };
    });
    const exchange: Exchange = new Exchange(links, 0);
    const partyOf = (host: number): number | undefined =>
      agentOfHost[host] === position ? undefined : agentOfHost[host];
    return { exchange, partyOf, isAgent: false };
  }

  /** On an idle cluster nothing else would notice that the wall clock has reached the hold. */
  private planProgress(holdMs: number): void {
    const { clock } = this.bridge;
    const leftWallMs = (holdMs - clock.shared.freeMs) * clock.shared.memory.slowdown;
    clearTimeout(this.timeout);
    this.timeout = setTimeout(
      () => {
        this.periodsUnreported++;
        clock.change();
        this.planProgress(holdMs);
      },
      leftWallMs > 0 ? Math.min(leftWallMs, PROGRESS_WALL_MS) : PROGRESS_WALL_MS,
    );
  }

  private reportProgress(): void {
    const { reachedMs, clock } = this.bridge;
    const movedWallMs = (reachedMs - this.reportedMs) * clock.shared.memory.slowdown;
    const isDue = this.periodsUnreported > (movedWallMs > PROGRESS_WALL_MS / 2 ? 0 : PERIODS_UNREPORTED_MAX);
    if (movedWallMs <= 0 || !(isDue || reachedMs >= clock.heldAtMs)) return;
    this.reportedMs = reachedMs;
    this.periodsUnreported = 0;
    this.events.onReached(reachedMs);
  }
}
