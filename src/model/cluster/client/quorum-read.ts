import { type Feedback, type Reply, Status, type Value } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import { isNewer } from "../../storage/record-store.js";
import type { Attempt, Handler } from "./attempts.js";
import type { Call } from "./call.js";
import type { RequestContext } from "./request-context.js";
import { RingWrite } from "./ring-write.js";

/**
 * One read of several replicas of a ring, which the policy chooses one after another. If they differ, the newest
 * value is written back before it is returned, so that no later read can miss what this one saw.
 */
export class QuorumRead implements Handler {
  private untried: readonly Address[];
  private toChoose: number;
  private isChoosing = false;
  private readonly answers = new Map<Address, Value | null>();

  constructor(
    private readonly requestContext: RequestContext,
    private readonly call: Call,
    private readonly needed: number,
  ) {
    this.untried = call.replicas;
    this.toChoose = needed;
  }

  start(): void {
    this.call.tries = 1;
    this.chooseNext();
  }

  onSent({ server }: Attempt): void {
    this.untried = this.untried.filter((replica) => replica !== server);
    this.isChoosing = false;
    this.chooseNext();
  }

  onReply(attempt: Attempt, { status, value, feedback }: Reply): void {
    if (status === Status.REJECTED) this.onFailure(attempt, "failed");
    else if (this.call.isReading && this.answers.set(attempt.server, value).size === this.needed) {
      this.reconcile(attempt, feedback as Feedback);
    }
  }

  onTimeout(attempt: Attempt): void {
    this.onFailure(attempt, "timedOut");
  }

  private chooseNext(): void {
    const { attempts, sender } = this.requestContext;
    if (this.isChoosing || this.toChoose === 0 || !this.call.isReading) return;
    this.isChoosing = true;
    this.toChoose--;
    sender.sendRead(attempts.begin(this.call, this, null, this.requestContext.usable(this.untried)));
  }

  private onFailure(attempt: Attempt, outcome: "failed" | "timedOut"): void {
    const { call, requestContext } = this;
    if (!call.isReading) return;
    const hasSpare = attempt.server !== NO_SERVER && this.untried.length > this.toChoose + Number(this.isChoosing);
    const isWorthIt = hasSpare && (outcome === "timedOut" || requestContext.settings.clients.retries.onRejection);
    // Its legs overlap, so only the last is booked, and the wait before that counts as backlog.
    if (!isWorthIt || !requestContext.retrier.allows(call, null)) requestContext.giveUp(call, attempt, outcome);
    else {
      this.toChoose++;
      requestContext.retrier.afterBackoff(call, () => this.chooseNext());
    }
  }

  private reconcile(last: Attempt, feedback: Feedback): void {
    const { call, requestContext, answers } = this;
    let newest: Value | null = null;
    for (const value of answers.values())
      if (value !== null && (newest === null || isNewer(value, newest))) newest = value;
    const found = newest;
    const isStale = (value: Value | null | undefined): boolean => found !== null && (!value || isNewer(found, value));
    const staleCount = [...answers.values()].filter(isStale).length;
    if (found === null || staleCount === 0 || call.operation.scanLength > 0) {
      requestContext.onRead(last, feedback, found);
      return;
    }
    requestContext.context.metrics.add(Counter.repairs, 1);
    call.earlierLeg().answered(last, feedback, requestContext.context.now());
    const repair = new RingWrite(requestContext, staleCount, (attempt) => {
      call.earlierLeg().replicated(requestContext.context.now());
      requestContext.onRead(attempt, null, found);
    });
    repair.send(
      call,
      found,
      call.replicas.filter((replica) => isStale(answers.get(replica))),
    );
  }
}
