import type { ActorContext } from "../../actor/actor.js";
import { Counter } from "../../actor/metrics.js";
import type { Random } from "../../actor/random.js";
import type { RetrySettings } from "../settings.js";
import type { Call } from "./call.js";
import type { Leg } from "./latency-breakdown.js";

/** Decides whether a call may try again, and when. The budget is that of gRPC's retry throttling. */
export class Retrier {
  /** Calls that have no attempt open, since they are waiting to make the next. */
  readonly resting = new Set<Call>();
  private readonly random: Random;
  private tokens: number;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: RetrySettings,
  ) {
    this.random = context.random("backoff");
    this.tokens = settings.budget?.tokens ?? 0;
  }

  onSuccess(): void {
    const { budget } = this.settings;
    if (budget !== null) this.tokens = Math.min(budget.tokens, this.tokens + budget.earn);
  }

  onFailure(): void {
    this.tokens = Math.max(0, this.tokens - 1);
  }

  /** If it may, the try is counted and the failed leg is booked. */
  allows(call: Call, failed: Leg | null): boolean {
    const { attempts, budget } = this.settings;
    const { metrics } = this.context;
    if (call.tries >= attempts) return false;
    if (budget !== null && this.tokens <= budget.tokens / 2) {
      metrics.add(Counter.retriesDenied, 1);
      return false;
    }
    call.tries++;
    metrics.add(Counter.retries, 1);
    if (failed !== null) call.earlierLeg().retried(failed, this.context.now());
    return true;
  }

  /** Full jitter: a wait drawn evenly up to a limit that doubles with each retry. */
  afterBackoff(call: Call, retry: () => void): void {
    const { baseMs, maxMs } = this.settings.backoff;
    if (baseMs === 0) {
      retry();
      return;
    }
    const waitMs = this.random.fraction() * Math.min(maxMs, baseMs * 2 ** (call.tries - 2));
    this.resting.add(call);
    this.context.at(this.context.now() + waitMs, () => {
      this.resting.delete(call);
      if (!call.settled) retry();
    });
  }
}
