import type { Feedback, Reply } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import type { Attempt, AttemptHandler } from "./attempts.js";
import { HedgeDelay } from "./hedge-delay.js";
import type { PendingRequest } from "./pending-request.js";
import type { RequestContext } from "./request-context.js";

/** Reads from a single replica that the policy chooses, with retries and hedging. */
export class ReplicaReads implements AttemptHandler {
  private readonly hedgeDelay: HedgeDelay | undefined;
  private readonly hedged = new Map<PendingRequest, { first: Attempt; hedge: Attempt; hedgedAtMs: number }>();

  constructor(private readonly requestContext: RequestContext) {
    const { hedge } = requestContext.settings.clients;
    this.hedgeDelay = hedge === null ? undefined : new HedgeDelay(hedge);
  }

  read(request: PendingRequest, replicas: readonly Address[]): void {
    request.attemptCount = 1;
    const attempt = this.attempt(request, replicas);
    const delayMs = this.hedgeDelay?.delayMs ?? Number.POSITIVE_INFINITY;
    if (delayMs === Number.POSITIVE_INFINITY || replicas.length < 2) return;
    const { context } = this.requestContext;
    context.at(context.now() + delayMs, () => this.hedge(attempt));
  }

  onReply(attempt: Attempt, reply: Reply): void {
    const { request } = attempt;
    const { context } = this.requestContext;
    const feedback = reply.feedback as Feedback;
    this.hedgeDelay?.observe(context.now() - attempt.sentAtMs);
    if (!request.isReading) {
      context.metrics.add(Counter.wastedServiceMs, feedback.serviceMs);
      return;
    }
    if (this.hedged.size > 0) this.resolveHedge(attempt);
    this.requestContext.onRead(attempt, feedback, reply.value);
  }

  onFailure(attempt: Attempt, outcome: "failed" | "timedOut"): void {
    const { request, server } = attempt;
    const { retrier, settings } = this.requestContext;
    const { onRejection, sameReplica } = settings.clients.retries;
    const race = this.hedged.get(request);
    if (!request.isReading || (race !== undefined && !(race.first.closed && race.hedge.closed))) return;
    this.hedged.delete(request);
    const tried = race === undefined ? [server] : [race.first.server, race.hedge.server];
    const untried = attempt.replicas.filter((replica) => !tried.includes(replica));
    const replicas = untried.length === 0 && sameReplica ? attempt.replicas : untried;
    const isRetriable = server !== NO_SERVER && replicas.length > 0 && (outcome === "timedOut" || onRejection);
    if (isRetriable && retrier.tryAcquire(request, attempt))
      retrier.afterBackoff(request, () => this.attempt(request, replicas));
    else this.requestContext.giveUp(request, attempt, outcome);
  }

  private attempt(request: PendingRequest, replicas: readonly Address[]): Attempt {
    const attempt = this.requestContext.attempts.begin(request, this, null, this.requestContext.usable(replicas));
    this.requestContext.sender.sendRead(attempt);
    return attempt;
  }

  /** A read that is still in the backlog is not hedged, because no replica is delaying it. */
  private hedge(first: Attempt): void {
    const { request, server, replicas } = first;
    const others = replicas.filter((replica) => replica !== server);
    if (first.closed || server === NO_SERVER || others.length === 0) return;
    const { context } = this.requestContext;
    context.metrics.add(Counter.hedges, 1);
    this.hedged.set(request, { first, hedge: this.attempt(request, others), hedgedAtMs: context.now() });
  }

  /** A losing attempt that was already sent is not cancelled, so its server still does the work. */
  private resolveHedge(winner: Attempt): void {
    const race = this.hedged.get(winner.request);
    if (race === undefined) return;
    const { first, hedge, hedgedAtMs } = race;
    this.hedged.delete(winner.request);
    if (hedge.server === NO_SERVER) this.requestContext.attempts.close(hedge);
    if (winner !== hedge) return;
    this.requestContext.context.metrics.add(Counter.hedgesWon, 1);
    winner.request.ownBreakdown().addRetry(first, hedgedAtMs);
  }
}
