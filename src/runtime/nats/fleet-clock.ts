import { type ControllerClock, monotonicMs } from "../clock.js";
import type { AgentLink } from "./agent-link.js";

/**
 * The controller's side of the adaptive clock over NATS. The agents keep time among themselves. The controller only tells
 * them where to hold it, and hears how far it has come.
 */
export class FleetClock implements ControllerClock {
  onAdvance = (): void => {};
  private reachedMs = 0;
  private heldAtMs = 0;
  private toleranceMs = 0;

  constructor(private readonly links: readonly AgentLink[]) {
    for (const link of links) {
      link.onReached = (reachedMs): void => {
        this.reachedMs = Math.max(this.reachedMs, reachedMs);
        if (this.reachedMs >= this.heldAtMs) this.onAdvance();
      };
    }
  }

  start(): number {
    this.tellAgents();
    return monotonicMs();
  }

  nowMs(): number {
    return this.reachedMs;
  }

  holdAt(scenarioMs: number): void {
    if (scenarioMs === this.heldAtMs) return;
    this.heldAtMs = scenarioMs;
    this.tellAgents();
  }

  setTolerance(toleranceMs: number): void {
    this.toleranceMs = toleranceMs;
  }

  private tellAgents(): void {
    for (const link of this.links) link.send({ hold: { atMs: this.heldAtMs, toleranceMs: this.toleranceMs } });
  }
}
