import { type Feedback, type Reply, Status } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import type { Attempt, Handler } from "./attempts.js";
import type { Call } from "./call.js";
import { HedgeDelay } from "./hedge-delay.js";
import type { RequestContext } from "./request-context.js";

/** The two attempts of a hedged read. */
interface Pair {
  readonly first: Attempt;
  readonly hedge: Attempt;
  readonly hedgedAtMs: number;
}

/** Reads that one replica answers, chosen by the policy. They may be retried on another, and hedged. */
export class ReplicaReads implements Handler {
  private readonly hedgeDelay: HedgeDelay | undefined;
  private readonly pairs = new Map<Call, Pair>();

  constructor(private readonly requestContext: RequestContext) {
    const { hedge } = requestContext.settings.clients;
    this.hedgeDelay = hedge === null ? undefined : new HedgeDelay(hedge);
  }

  read(call: Call, replicas: readonly Address[]): void {
    call.tries = 1;
    const attempt = this.attempt(call, replicas);
    const delayMs = this.hedgeDelay?.delayMs ?? Number.POSITIVE_INFINITY;
    if (delayMs === Number.POSITIVE_INFINITY || replicas.length < 2) return;
    const { context } = this.requestContext;
    context.at(context.now() + delayMs, () => this.hedge(attempt));
  }

  onReply(attempt: Attempt, reply: Reply): void {
    const { call } = attempt;
    const { context } = this.requestContext;
    if (reply.status === Status.REJECTED) {
      this.onFailure(attempt, "failed");
      return;
    }
    const feedback = reply.feedback as Feedback;
    this.hedgeDelay?.observe(context.now() - attempt.sentAtMs);
    if (!call.isReading) {
      context.metrics.add(Counter.wastedServiceMs, feedback.serviceMs);
      return;
    }
    if (this.pairs.size > 0) this.endRace(attempt);
    this.requestContext.onRead(attempt, feedback, reply.value);
  }

  onTimeout(attempt: Attempt): void {
    this.onFailure(attempt, "timedOut");
  }

  private attempt(call: Call, replicas: readonly Address[]): Attempt {
    const attempt = this.requestContext.attempts.begin(call, this, null, this.requestContext.usable(replicas));
    this.requestContext.sender.sendRead(attempt);
    return attempt;
  }

  /** One that rate control still holds has no slow replica to get round. */
  private hedge(first: Attempt): void {
    const { call, server, replicas } = first;
    const others = replicas.filter((replica) => replica !== server);
    if (first.closed || server === NO_SERVER || others.length === 0) return;
    const { context } = this.requestContext;
    context.metrics.add(Counter.hedges, 1);
    this.pairs.set(call, { first, hedge: this.attempt(call, others), hedgedAtMs: context.now() });
  }

  /** The loser's server does its work all the same. */
  private endRace(winner: Attempt): void {
    const pair = this.pairs.get(winner.call);
    if (pair === undefined) return;
    const { first, hedge, hedgedAtMs } = pair;
    this.pairs.delete(winner.call);
    if (hedge.server === NO_SERVER) this.requestContext.attempts.close(hedge);
    if (winner !== hedge) return;
    this.requestContext.context.metrics.add(Counter.hedgesWon, 1);
    winner.call.earlierLeg().retried(first, hedgedAtMs);
  }

  private onFailure(attempt: Attempt, outcome: "failed" | "timedOut"): void {
    const { call, server } = attempt;
    const { retrier, settings } = this.requestContext;
    const { onRejection, sameReplica } = settings.clients.retries;
    const pair = this.pairs.get(call);
    if (!call.isReading || (pair !== undefined && !(pair.first.closed && pair.hedge.closed))) return;
    this.pairs.delete(call);
    const tried = pair === undefined ? [server] : [pair.first.server, pair.hedge.server];
    const untried = attempt.replicas.filter((replica) => !tried.includes(replica));
    const replicas = untried.length === 0 && sameReplica ? attempt.replicas : untried;
    const isWorthIt = server !== NO_SERVER && replicas.length > 0 && (outcome === "timedOut" || onRejection);
    if (isWorthIt && retrier.allows(call, attempt)) retrier.afterBackoff(call, () => this.attempt(call, replicas));
    else this.requestContext.giveUp(call, attempt, outcome);
  }
}
