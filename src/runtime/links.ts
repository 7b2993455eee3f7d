import type { Address } from "../actor/actor.js";
import { type Distribution, draw } from "../actor/distribution.js";
import type { Random } from "../actor/random.js";

/** The emulated links out of one actor. */
export class Links {
  private readonly lastDueAtMs = new Map<Address, number>();

  constructor(
    private readonly delayMs: Distribution,
    private readonly random: Random,
  ) {}

  /** When a message sent now arrives. It never overtakes an earlier one on its link. */
  dueAtMs(to: Address, nowMs: number): number {
    if (this.delayMs.kind === "constant") return nowMs + this.delayMs.value;
    const dueAtMs = Math.max(nowMs + draw(this.delayMs, this.random), this.lastDueAtMs.get(to) ?? 0);
    this.lastDueAtMs.set(to, dueAtMs);
    return dueAtMs;
  }
}
