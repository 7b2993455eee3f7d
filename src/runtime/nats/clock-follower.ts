import { tailrace as wire } from "#wire";
import { encodeControl } from "../../wire/control.js";
import { monotonicMs } from "../clock.js";
import type { Bus, Subscription } from "./bus.js";
import { type Alignment, ClockEstimate } from "./clock-estimate.js";
import { subjects } from "./subjects.js";

const BURST_PERIOD_WALL_MS = 200;
/** The first probe of a burst wakes every process on the way, so the later ones are quicker. */
const PROBES_PER_BURST = 4;

/** An agent's running measurement of its controller's clock. */
export class ClockFollower {
  private readonly estimate = new ClockEstimate();
  private readonly subscription: Subscription;
  private readonly ticker: NodeJS.Timeout;
  private probesLeft = 0;

  constructor(
    private readonly bus: Bus,
    private readonly run: string,
    private readonly agent: string,
  ) {
    this.subscription = bus.subscribe(subjects.clockEcho(run, agent), ({ body }) => {
      const receivedAtMs = monotonicMs();
      const { agentWallMs, controllerWallMs } = wire.ClockProbe.decode(body);
      this.estimate.add(agentWallMs, controllerWallMs, receivedAtMs);
      if (this.probesLeft > 0) this.probe();
    });
    this.ticker = setInterval(() => this.burst(), BURST_PERIOD_WALL_MS);
    this.burst();
  }

  alignment(): Alignment | undefined {
    return this.estimate.at(monotonicMs());
  }

  close(): void {
    clearInterval(this.ticker);
    this.subscription.unsubscribe();
  }

  private burst(): void {
    this.probesLeft = PROBES_PER_BURST;
    this.probe();
  }

  private probe(): void {
    this.probesLeft--;
    const body = encodeControl(wire.ClockProbe, { agentWallMs: monotonicMs() });
    this.bus.publish(subjects.clockProbe(this.run, this.agent), { body });
  }
}

/** The controller's side: it answers each probe with a reading of its clock. */
export function answerClockProbes(bus: Bus, run: string, agent: string): Subscription {
  return bus.subscribe(subjects.clockProbe(run, agent), ({ body }) => {
    const { agentWallMs } = wire.ClockProbe.decode(body);
    const echo = encodeControl(wire.ClockProbe, { agentWallMs, controllerWallMs: monotonicMs() });
    bus.publish(subjects.clockEcho(run, agent), { body: echo });
  });
}
