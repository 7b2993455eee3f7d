import { type Feedback, type Reply, type Role, Status } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import type { Placement } from "../placement.js";
import type { Attempt } from "./attempts.js";
import { FailureDetector } from "./failure-detector.js";
import type { PendingRequest } from "./pending-request.js";
import { PrimaryRequests } from "./primary-requests.js";
import { QuorumRead } from "./quorum-read.js";
import { ReplicaReads } from "./replica-reads.js";
import type { RequestContext } from "./request-context.js";
import { RingWrite } from "./ring-write.js";

/** Chooses each request's read or write path by replication mode, and passes each reply to its attempt's handler. */
export class Router {
  /** Set by a fault: reads go to this server wherever it is a replica. */
  readsFrom: Address | null = null;
  readonly failureDetector: FailureDetector | undefined;
  private readonly replicaReads: ReplicaReads;
  private readonly primary: PrimaryRequests | undefined;

  constructor(
    private readonly requestContext: RequestContext,
    placement: Placement,
  ) {
    const { clients, replication } = requestContext.settings;
    this.replicaReads = new ReplicaReads(requestContext);
    if (replication.replicaSets !== null)
      this.primary = new PrimaryRequests(requestContext, replication.replicaSets, placement);
    if (clients.ejection !== null) this.failureDetector = new FailureDetector(requestContext.context, clients.ejection);
  }

  read(request: PendingRequest): void {
    const { primary, requestContext } = this;
    const { replicaSets, readAcks } = requestContext.settings.replication;
    const preference = this.readsFrom ?? replicaSets?.readPreference;
    if (typeof preference === "number" && request.replicas.includes(preference))
      this.replicaReads.read(request, [preference]);
    else if (primary === undefined) {
      if (readAcks === 1) this.replicaReads.read(request, request.replicas);
      else new QuorumRead(requestContext, request, readAcks).start();
    } else if (preference === "nearest" || preference === "secondary") {
      this.replicaReads.read(request, primary.topology.readersOf(request.group));
    } else primary.submit(request);
  }

  write(request: PendingRequest): void {
    const { requestContext } = this;
    if (this.primary !== undefined) this.primary.submit(request);
    else if (request.value !== null) {
      const write = new RingWrite(requestContext, requestContext.settings.replication.writeAcks, this.onWritten);
      write.send(request, request.value, request.replicas);
    }
  }

  onRole(from: Address, role: Role): void {
    this.failureDetector?.onHeard(from);
    this.primary?.topology.onHeard(from);
    this.primary?.topology.onRole(from, role);
  }

  onReply(from: Address, reply: Reply): void {
    const { primary, requestContext } = this;
    const { attempts, sender, retrier } = requestContext;
    const { status, feedback, role } = reply;
    const attempt = attempts.open.find(reply.id);
    this.failureDetector?.onHeard(from);
    primary?.topology.onHeard(from);
    if (attempt === undefined) requestContext.context.metrics.add(Counter.wastedServiceMs, feedback?.serviceMs ?? 0);
    else if (role !== null) this.onNotPrimary(attempt, from, reply);
    else {
      attempts.close(attempt);
      // Only now does the client learn where a scheduler sent the read, and how long it held it.
      attempt.server = from;
      attempt.sentAtMs += reply.heldMs;
      if (status === Status.REJECTED) {
        this.recordFailure(attempt, "rejected");
        attempt.handler.onFailure(attempt, "failed");
      } else {
        retrier.onSuccess();
        sender.onReply(attempt, reply);
        attempt.handler.onReply(attempt, reply);
      }
    }
  }

  onTimeout(attempt: Attempt): void {
    const { server, group } = attempt;
    const { servers } = this.requestContext.settings;
    if (server < servers.count) this.recordFailure(attempt, "timedOut");
    if (server < servers.count && server !== NO_SERVER) this.failureDetector?.onTimeout(server, group);
    attempt.handler.onFailure(attempt, "timedOut");
  }

  private readonly onWritten = (attempt: Attempt, feedback: Feedback): void =>
    this.requestContext.onWritten(attempt, feedback);

  private recordFailure(attempt: Attempt, cause: "rejected" | "timedOut"): void {
    this.requestContext.retrier.onFailure();
    this.requestContext.sender.onFailure(attempt, cause);
  }

  /** Detaches the attempt before updating the topology. Otherwise a new primary would make it count as a retry. */
  private onNotPrimary(attempt: Attempt, from: Address, reply: Reply): void {
    const primary = this.primary as PrimaryRequests;
    if (attempt.server !== from) return;
    if (reply.status === Status.NOT_PRIMARY) primary.onRedirect(attempt);
    else this.requestContext.attempts.close(attempt);
    primary.topology.onRole(from, reply.role as Role);
    if (attempt.closed) primary.onReply(attempt, reply);
    else primary.dispatch(attempt);
  }
}
