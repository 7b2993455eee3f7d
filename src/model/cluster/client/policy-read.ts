import type { Address } from "../../actor/actor.js";
import type { Choice, Read } from "../../policies/policy.js";
import type { Key } from "../../workload/operation.js";
import type { Attempt } from "./pending-request.js";
import type { RequestContext } from "./request-context.js";

const NO_NOTE: readonly number[] = [];

/** The handle by which a policy duplicates and cancels one read. */
export class PolicyRead implements Read {
  note = NO_NOTE;
  readonly key: Key;
  readonly scanLength: number;
  readonly group: number;
  readonly replicas: Choice["replicas"];
  private readonly servers: Address[];
  /** Copies that are asked for in `onRead` wait until the first has left. */
  private hasLeft = false;

  constructor(
    private readonly requestContext: RequestContext,
    private readonly first: Attempt,
    server: Address,
  ) {
    this.key = first.key;
    this.scanLength = first.scanLength;
    this.group = first.group;
    this.replicas = [...first.replicas];
    this.servers = [server];
  }

  get isDone(): boolean {
    const { request } = this.first;
    return !request.isReading || request.policyRead !== this;
  }

  sendTo(server: Address): boolean {
    const { first, servers } = this;
    if (!first.replicas.includes(server))
      throw new RangeError(`${server} is not among the read's replicas: ${first.replicas.join(", ")}`);
    if (this.isDone || servers.includes(server)) return false;
    const hasGone = this.hasLeft && first.request.attemptsMade().some((attempt) => attempt.server === server);
    if (hasGone || !this.requestContext.duplicates.tryCopy(first.request)) return false;
    servers.push(server);
    if (this.hasLeft) this.send(server);
    return true;
  }

  cancel(server?: Address): void {
    for (const attempt of this.first.request.openReads()) {
      if (attempt.readId === this.first.readId && attempt.server === (server ?? attempt.server))
        this.requestContext.sender.cancel(attempt);
    }
  }

  onFirstSent(): void {
    this.hasLeft = true;
    for (let copy = 1; copy < this.servers.length; copy++) this.send(this.servers[copy] as Address);
  }

  private send(server: Address): void {
    const { attempts, sender } = this.requestContext;
    sender.send(attempts.beginCopy(this.first, this.first.replicas), server);
  }
}
