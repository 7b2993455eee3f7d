import { type Feedback, type Reply, Status, type Value } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { Attempt, Handler } from "./attempts.js";
import type { Call } from "./call.js";
import type { RequestContext } from "./request-context.js";

/** One value on its way to several replicas, of which some number must take it. */
export class RingWrite implements Handler {
  /** Replicas that have neither answered nor timed out. */
  private acksPossible = 0;
  private hasTimedOut = false;
  private isOver = false;

  constructor(
    private readonly requestContext: RequestContext,
    private acksNeeded: number,
    private readonly onTaken: (attempt: Attempt, feedback: Feedback) => void,
  ) {}

  send(call: Call, value: Value, replicas: readonly Address[]): void {
    const { attempts, sender } = this.requestContext;
    this.acksPossible = replicas.length;
    for (const server of replicas) sender.send(attempts.begin(call, this, value, replicas), server);
  }

  onReply(attempt: Attempt, { status, feedback }: Reply): void {
    this.onAnswer(attempt, status === Status.REJECTED ? null : feedback);
  }

  onTimeout(attempt: Attempt): void {
    this.hasTimedOut = true;
    this.onAnswer(attempt, null);
  }

  private onAnswer(attempt: Attempt, ack: Feedback | null): void {
    if (this.isOver || attempt.call.settled) return;
    this.acksPossible--;
    if (ack !== null) this.acksNeeded--;
    this.isOver = this.acksNeeded === 0 || this.acksPossible < this.acksNeeded;
    if (this.acksNeeded === 0) this.onTaken(attempt, ack as Feedback);
    else if (this.isOver) this.requestContext.giveUp(attempt.call, attempt, this.hasTimedOut ? "timedOut" : "failed");
  }
}
