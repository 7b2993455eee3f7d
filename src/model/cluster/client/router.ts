import { type Feedback, type Reply, type Role, Status } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import type { Placement } from "../placement.js";
import type { Attempt } from "./attempts.js";
import type { Call } from "./call.js";
import { Ejections } from "./ejections.js";
import { PrimaryRequests } from "./primary-requests.js";
import { QuorumRead } from "./quorum-read.js";
import { ReplicaReads } from "./replica-reads.js";
import type { RequestContext } from "./request-context.js";
import { RingWrite } from "./ring-write.js";

/** Sends each call the way that the replication mode calls for, and each answer back to whoever waits for it. */
export class Router {
  /** Set by a fault: reads go to this server wherever it is a replica. */
  readsFrom: Address | null = null;
  readonly ejections: Ejections | undefined;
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
    if (clients.ejection !== null) this.ejections = new Ejections(requestContext.context, clients.ejection);
  }

  read(call: Call): void {
    const { primary, requestContext } = this;
    const { replicaSets, readAcks } = requestContext.settings.replication;
    const preference = this.readsFrom ?? replicaSets?.readPreference;
    if (typeof preference === "number" && call.replicas.includes(preference))
      this.replicaReads.read(call, [preference]);
    else if (primary === undefined) {
      if (readAcks === 1) this.replicaReads.read(call, call.replicas);
      else new QuorumRead(requestContext, call, readAcks).start();
    } else if (preference === "nearest" || preference === "secondary") {
      this.replicaReads.read(call, primary.topology.readersOf(call.group));
    } else primary.submit(call);
  }

  write(call: Call): void {
    const { requestContext } = this;
    if (this.primary !== undefined) this.primary.submit(call);
    else if (call.value !== null) {
      new RingWrite(requestContext, requestContext.settings.replication.writeAcks, this.onWritten).send(
        call,
        call.value,
        call.replicas,
      );
    }
  }

  onRole(from: Address, role: Role): void {
    this.ejections?.onHeard(from);
    this.primary?.topology.onHeard(from);
    this.primary?.topology.onRole(from, role);
  }

  onReply(from: Address, reply: Reply): void {
    const { primary, requestContext } = this;
    const { attempts, sender, retrier } = requestContext;
    const { status, feedback, role } = reply;
    const attempt = attempts.find(reply.id);
    this.ejections?.onHeard(from);
    primary?.topology.onHeard(from);
    if (attempt === undefined) requestContext.context.metrics.add(Counter.wastedServiceMs, feedback?.serviceMs ?? 0);
    else if (role !== null) this.onRefusal(attempt, from, reply);
    else {
      attempts.close(attempt);
      // Only now does the client learn where a scheduler sent the read, and how long it held it.
      attempt.server = from;
      attempt.sentAtMs += reply.heldMs;
      if (status === Status.REJECTED) this.onFailure(attempt, "rejected");
      else {
        retrier.onSuccess();
        sender.onReply(attempt, reply);
      }
      attempt.handler.onReply(attempt, reply);
    }
  }

  onTimeout(attempt: Attempt): void {
    const { server, group } = attempt;
    const { servers } = this.requestContext.settings;
    if (server < servers.count) this.onFailure(attempt, "timedOut");
    if (server < servers.count && server !== NO_SERVER) this.ejections?.onTimeout(server, group);
    attempt.handler.onTimeout(attempt);
  }

  private readonly onWritten = (attempt: Attempt, feedback: Feedback): void =>
    this.requestContext.onWritten(attempt, feedback);

  private onFailure(attempt: Attempt, cause: "rejected" | "timedOut"): void {
    this.requestContext.retrier.onFailure();
    this.requestContext.sender.onFailure(attempt, cause);
  }

  /** The attempt leaves its server before the news is heard, or a new primary would count it as a retry. */
  private onRefusal(attempt: Attempt, from: Address, reply: Reply): void {
    const primary = this.primary as PrimaryRequests;
    if (attempt.server !== from) return;
    if (reply.status === Status.NOT_PRIMARY) primary.onRedirect(attempt);
    else this.requestContext.attempts.close(attempt);
    primary.topology.onRole(from, reply.role as Role);
    if (attempt.closed) primary.onReply(attempt, reply);
    else primary.dispatch(attempt);
  }
}
