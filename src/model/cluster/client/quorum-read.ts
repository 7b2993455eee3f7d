import type { Feedback, Reply, Value } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import { isNewer } from "../../storage/record-store.js";
import type { Attempt, AttemptHandler } from "./attempts.js";
import type { PendingRequest } from "./pending-request.js";
import type { RequestContext } from "./request-context.js";
import { RingWrite } from "./ring-write.js";

function isOlder(value: Value | null, other: Value | null): boolean {
  return other !== null && (value === null || isNewer(other, value));
}

/**
 * Reads from several replicas of a ring, which the policy chooses one at a time. If their values differ, read repair
 * writes the newest to the stale replicas before the read returns, so that no later quorum read sees an older one.
 */
export class QuorumRead implements AttemptHandler {
  private untried: readonly Address[];
  private toChoose: number;
  private isChoosing = false;
  private readonly answers = new Map<Address, Value | null>();

  constructor(
    private readonly requestContext: RequestContext,
    private readonly request: PendingRequest,
    private readonly needed: number,
  ) {
    this.untried = request.replicas;
    this.toChoose = needed;
  }

  start(): void {
    this.request.attemptCount = 1;
    this.chooseNext();
  }

  onSent({ server }: Attempt): void {
    this.untried = this.untried.filter((replica) => replica !== server);
    this.isChoosing = false;
    this.chooseNext();
  }

  onReply(attempt: Attempt, { value, feedback }: Reply): void {
    if (!this.request.isReading) return;
    if (this.answers.set(attempt.server, value).size === this.needed) this.reconcile(attempt, feedback as Feedback);
  }

  onFailure(attempt: Attempt, outcome: "failed" | "timedOut"): void {
    const { request, requestContext } = this;
    if (!request.isReading) return;
    const hasSpare = attempt.server !== NO_SERVER && this.untried.length > this.toChoose + Number(this.isChoosing);
    const isRetriable = hasSpare && (outcome === "timedOut" || requestContext.settings.clients.retries.onRejection);
    if (!isRetriable || !requestContext.retrier.tryAcquire(request, attempt))
      requestContext.giveUp(request, attempt, outcome);
    else {
      this.toChoose++;
      requestContext.retrier.afterBackoff(request, () => this.chooseNext());
    }
  }

  private chooseNext(): void {
    const { attempts, sender } = this.requestContext;
    if (this.isChoosing || this.toChoose === 0 || !this.request.isReading) return;
    this.isChoosing = true;
    this.toChoose--;
    sender.sendRead(attempts.begin(this.request, this, null, this.requestContext.usable(this.untried)));
  }

  private reconcile(last: Attempt, feedback: Feedback): void {
    const { request, requestContext, answers } = this;
    const newest = [...answers.values()].reduce((best, value) => (isOlder(best, value) ? value : best));
    const isStale = (value: Value | null = null): boolean => isOlder(value, newest);
    const staleCount = [...answers.values()].filter(isStale).length;
    if (newest === null || staleCount === 0 || request.operation.scanLength > 0) {
      requestContext.onRead(last, feedback, newest);
      return;
    }
    requestContext.context.metrics.add(Counter.repairs, 1);
    request.ownBreakdown().addReply(last, feedback, requestContext.context.now(), requestContext.context.heldMs);
    const repair = new RingWrite(requestContext, staleCount, (attempt) => {
      request.ownBreakdown().addReplication(requestContext.context.now());
      requestContext.onRead(attempt, null, newest);
    });
    // Replicas that were not read count as stale, so the repair goes to them too.
    const targets = request.replicas.filter((replica) => isStale(answers.get(replica)));
    repair.send(request, newest, targets);
  }
}
