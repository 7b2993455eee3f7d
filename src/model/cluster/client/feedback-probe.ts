import type { ActorContext, Address } from "../../actor/actor.js";
import type { Choice, ClientContext, Ranking } from "../../policies/policy.js";

/** Measures how old a client's feedback is at each decision, and how far off its queue estimates. It decides nothing. */
export class FeedbackProbe {
  private readonly heardAtMs: Float64Array;

  constructor(
    private readonly context: ActorContext,
    private readonly client: ClientContext,
    private readonly ranking: Ranking,
  ) {
    this.heardAtMs = new Float64Array(client.serverCount).fill(Number.NEGATIVE_INFINITY);
  }

  onReply(server: Address): void {
    this.heardAtMs[server] = this.context.now();
  }

  /** Comes before the ranking hears of the choice, which may change its estimates. */
  onDecision(chosen: Address, { replicas }: Choice): void {
    for (const server of replicas) {
      this.context.metrics.recordCandidate({
        wasChosen: server === chosen,
        feedbackAgeMs: this.context.now() - (this.heardAtMs[server] as number),
        outstanding: this.client.outstanding(server),
        estimatedQueue: this.ranking.estimateQueue?.(server) ?? null,
        trueQueue: this.client.board.isUp(server) ? this.client.board.waiting(server) : null,
      });
    }
  }
}
