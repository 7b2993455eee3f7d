import { type Feedback, type Reply, Routing, Status } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Fifo } from "../../actor/fifo.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import type { Placement } from "../placement.js";
import { SERIALS_REMEMBERED } from "../replica-set/sessions.js";
import type { ReplicaSetSettings } from "../settings.js";
import type { Attempt, Handler } from "./attempts.js";
import type { Call } from "./call.js";
import type { RequestContext } from "./request-context.js";
import { Topology } from "./topology.js";

/** Reads and writes that must go to a shard's primary. While none is known they wait, within their timeout. */
export class PrimaryRequests implements Handler {
  readonly topology: Topology;
  /** From the oldest that may still be sent again. */
  private readonly writes = new Fifo<Call>();
  private serial = 0;

  constructor(
    private readonly requestContext: RequestContext,
    settings: ReplicaSetSettings,
    placement: Placement,
  ) {
    const awaitsReplyFrom = (server: Address): boolean => requestContext.attempts.outstanding(server) > 0;
    this.topology = new Topology(requestContext.context, settings, placement, awaitsReplyFrom, (shard) =>
      this.onNewPrimary(shard),
    );
  }

  /** A write if the call has a value, and otherwise a read. */
  submit(call: Call): void {
    const { writes } = this;
    if (call.value !== null) {
      while (writes.peek()?.settled || writes.size > SERIALS_REMEMBERED) writes.shift();
      const serial = ++this.serial;
      call.writeId = { serial, firstIncomplete: writes.peek()?.writeId?.serial ?? serial };
      writes.push(call);
    }
    call.tries = 1;
    this.attempt(call);
  }

  /** It did not happen, so going elsewhere is no retry, and the attempt stays open. */
  onRedirect(attempt: Attempt): void {
    const { context, attempts } = this.requestContext;
    context.metrics.add(Counter.redirects, 1);
    attempt.call.earlierLeg().retried(attempt, context.now());
    attempts.recall(attempt);
  }

  dispatch(attempt: Attempt): void {
    const primary = this.topology.primaryOf(attempt.group);
    if (primary !== NO_SERVER && attempt.server === NO_SERVER)
      this.requestContext.sender.send(attempt, primary, Routing.PRIMARY);
  }

  onReply(attempt: Attempt, { status, feedback, value }: Reply): void {
    const { requestContext } = this;
    if (status === Status.INTERRUPTED) this.retry(attempt, "failed");
    else if (status === Status.REJECTED && requestContext.settings.clients.retries.onRejection)
      this.retry(attempt, "failed");
    else if (status === Status.REJECTED) requestContext.giveUp(attempt.call, attempt, "failed");
    else if (attempt.value === null) requestContext.onRead(attempt, feedback, value);
    else requestContext.onWritten(attempt, feedback as Feedback);
  }

  onTimeout(attempt: Attempt): void {
    const { call, group, server, sentAtMs } = attempt;
    if (server === NO_SERVER) this.requestContext.giveUp(call, attempt, "timedOut");
    else {
      this.topology.onTimeout(group, server, sentAtMs);
      this.retry(attempt, "timedOut");
    }
  }

  private attempt(call: Call): void {
    this.dispatch(this.requestContext.attempts.begin(call, this, call.value, call.replicas));
  }

  private retry(attempt: Attempt, outcome: "failed" | "timedOut"): void {
    const { call } = attempt;
    const { retrier } = this.requestContext;
    if (retrier.allows(call, attempt)) retrier.afterBackoff(call, () => this.attempt(call));
    else this.requestContext.giveUp(call, attempt, outcome);
  }

  /** What waits on an earlier primary is retried now, as a driver does when it closes its connections to one. */
  private onNewPrimary(shard: number): void {
    const { attempts, retrier } = this.requestContext;
    const primary = this.topology.primaryOf(shard);
    for (const attempt of attempts.all()) {
      if (attempt.handler !== this || attempt.group !== shard || attempt.server === primary) continue;
      if (attempt.server === NO_SERVER) this.dispatch(attempt);
      else if (retrier.allows(attempt.call, attempt)) {
        attempts.close(attempt);
        this.attempt(attempt.call);
      }
    }
  }
}
