import { Action } from "../../../wire/generated/codec.js";
import type { ActorContext } from "../../actor/actor.js";
import type { ServerRequest } from "../protocol/replica-side.js";

/**
 * After a pause, holds back peers' messages and heartbeats until the writes that waited through it have run. Redis has
 * one thread, which runs what its clients sent before it reads that it was deposed. It thus acknowledges writes that are lost.
 */
export class RequestsFirst {
  private readonly requests = new Set<ServerRequest>();
  private readonly held: Array<() => void> = [];

  constructor(private readonly context: ActorContext) {}

  get isHolding(): boolean {
    return this.context.heldMs > 0 || this.held.length > 0 || this.requests.size > 0;
  }

  /** Only writes are waited for, since a policy may send a read elsewhere without answering it. */
  onAdmitted(request: ServerRequest): void {
    if (this.context.heldMs > 0 && request.message.action === Action.PUT) this.requests.add(request);
  }

  onRun(request: ServerRequest): void {
    if (this.requests.size > 0 && this.requests.delete(request) && this.requests.size === 0) this.release();
  }

  inTurn(action: () => void): void {
    const { context, held } = this;
    if (!this.isHolding) action();
    // The timer comes after every event that the pause held, so all the requests among those are known by then.
    else if (held.push(action) === 1) context.at(context.now(), () => this.release());
    else if (context.heldMs === 0) this.release();
  }

  private release(): void {
    const { requests } = this;
    // A request that was rejected or cancelled never runs.
    for (const request of requests) {
      if (!request.isAnswered) return;
      requests.delete(request);
    }
    for (const action of this.held.splice(0)) action();
  }
}
