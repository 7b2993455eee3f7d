import type { ActorContext, Address } from "../../actor/actor.js";
import type { ServerRequest } from "../protocol/replica-side.js";

/**
 * After a pause, holds back peers' messages until the requests that waited through it have run. Redis has one thread,
 * which runs what its clients sent before it reads that it was deposed, and so acknowledges writes that are then lost.
 */
export class RequestsFirst {
  private readonly requests = new Set<ServerRequest>();
  private readonly messages: Array<readonly [from: Address, bytes: Uint8Array]> = [];

  constructor(
    private readonly context: ActorContext,
    private readonly deliver: (from: Address, bytes: Uint8Array) => void,
  ) {}

  onAdmitted(request: ServerRequest): void {
    if (this.context.heldMs > 0) this.requests.add(request);
  }

  onRun(request: ServerRequest): void {
    if (this.requests.size > 0 && this.requests.delete(request) && this.requests.size === 0) this.release();
  }

  receive(from: Address, bytes: Uint8Array): void {
    const { context, messages, requests } = this;
    if (context.heldMs === 0 && messages.length === 0 && requests.size === 0) this.deliver(from, bytes);
    // The timer comes after every event that the pause held, so all the requests among those are known by then.
    else if (messages.push([from, new Uint8Array(bytes)]) === 1) context.at(context.now(), () => this.release());
    else if (context.heldMs === 0) this.release();
  }

  private release(): void {
    const { requests } = this;
    // A request that was rejected or cancelled never runs.
    for (const request of requests) {
      if (!request.isAnswered) return;
      requests.delete(request);
    }
    for (const [from, bytes] of this.messages.splice(0)) this.deliver(from, bytes);
  }
}
