import type { Feedback, Value, WriteId } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { Entry } from "../../actor/id-table.js";
import { type AttemptOutcome, NO_SERVER, type Outcome, type Refusal, type TracedAttempt } from "../../actor/metrics.js";
import type { Read } from "../../policies/policy.js";
import type { Key, Operation } from "../../workload/operation.js";
import type { ReplicaAnswer, Route, RoutedRequest } from "../protocol/coordinator-side.js";
import type { FanOut } from "./fan-out.js";
import { LatencyBreakdown, type SentMessage } from "./latency-breakdown.js";
import type { Selectable } from "./selector.js";

/** `read` is the value that a successful read of one key found, or the result of a command. */
export type OnSettled = (outcome: Outcome, read: Value | null) => void;

/** Whoever gives a coordinator a request, and is told how it ends. */
export interface RequestOwner {
  /** `attempt` is the last one that the request waited for. `feedback` is null if the breakdown already has it. */
  onDecided(attempt: Attempt, feedback: Feedback | null, value: Value | null): void;
  giveUp(request: PendingRequest, sent: SentMessage, outcome: Outcome): void;
  /** Its range has moved. Unless this ends it, another request then goes on in its place. */
  onMoved?(request: PendingRequest): void;
}

export const NO_SERVERS: readonly Address[] = [];

/** The route of a request that has not been routed yet. */
const NOWHERE: Route = { ask: "all", needed: 1, candidates: () => NO_SERVERS };

/** An operation in progress on one key. A multi-get has one of these for each key. */
export class PendingRequest implements RoutedRequest {
  /** Allocated only if the request needs more than one round trip. */
  breakdown: LatencyBreakdown | null = null;
  /** The value being written. Null while the request is reading. */
  value: Value | null = null;
  writeId: WriteId | null = null;
  /** The sequence number of its start in the history, or 0 if it is not recorded. */
  historyId = 0;
  isDone = false;
  lastAttempt: Attempt | null = null;
  hasCopies = false;

  // A round is the attempts that one route calls for. A read with a repair has two, and so has a read-modify-write.
  round = 0;
  route = NOWHERE;
  /** What this round's attempts write, or null. */
  carried: Value | null = null;
  /** The first try and each retry of this round, of which `retriesDue` are waiting out their backoff. */
  tries = 0;
  retriesDue = 0;
  /** Whether a route's decision began this round. */
  isFollowingUp = false;
  private answers: ReplicaAnswer[] | null = null;

  constructor(
    readonly owner: RequestOwner,
    readonly operation: Operation,
    readonly key: Key,
    readonly group: number,
    readonly replicas: readonly Address[],
    readonly startMs: number,
    readonly onSettled: OnSettled,
    readonly fanOut: FanOut | null,
  ) {}

  get scanLength(): number {
    return this.operation.scanLength;
  }

  beginRound(route: Route, carried: Value | null): void {
    this.round++;
    this.route = route;
    this.carried = carried;
    this.tries = 1;
    this.retriesDue = 0;
    this.answers = null;
  }

  /** Returns the round's answers so far, or null if this server had already given one. */
  addAnswer({ server, isDigest }: Attempt, value: Value | null): readonly ReplicaAnswer[] | null {
    this.answers ??= [];
    for (const answer of this.answers) if (answer.server === server) return null;
    this.answers.push(isDigest ? { server, value, isDigest } : { server, value });
    return this.answers;
  }

  /** Oldest first. */
  attemptsOfRound(): Attempt[] {
    const attempts: Attempt[] = [];
    for (let one = this.lastAttempt; one?.round === this.round; one = one.previous) attempts.push(one);
    return attempts.reverse();
  }

  openAttempts(): Attempt[] {
    return this.attemptsOfRound().filter(({ closed }) => !closed);
  }

  /** How many more attempts the round needs, if all those that are open or due will be answered. */
  shortfall(): number {
    if (this.route.isEnough !== undefined) return this.route.isEnough(this.holders()) ? 0 : 1;
    let missing = this.route.needed - (this.answers?.length ?? 0) - this.retriesDue;
    for (let one = this.lastAttempt; one?.round === this.round; one = one.previous) if (!one.closed) missing--;
    return missing;
  }

  /** Whether some attempt of this round asked for the value itself, and has been answered or, if that counts, is open. */
  hasValueAttempt(countsOpen: boolean): boolean {
    for (let one = this.lastAttempt; one?.round === this.round; one = one.previous)
      if (!one.isDigest && (one.outcome === "answered" || (countsOpen && one.outcome === "open"))) return true;
    return false;
  }

  /** Whether an attempt is still waiting for its server. */
  isChoosing(): boolean {
    for (let one = this.lastAttempt; one?.round === this.round; one = one.previous)
      if (!one.closed && one.server === NO_SERVER) return true;
    return false;
  }

  /** The servers that this round has asked. One that only cancelled its copy may be asked again. */
  tried(): Address[] {
    const servers: Address[] = [];
    for (let one = this.lastAttempt; one?.round === this.round; one = one.previous)
      if (one.outcome !== "cancelled" && one.server !== NO_SERVER) servers.push(one.server);
    return servers;
  }

  /** The servers that have answered in this round, or still may. */
  holders(): Address[] {
    const servers: Address[] = [];
    for (let one = this.lastAttempt; one?.round === this.round; one = one.previous)
      if (one.outcome === "open" || one.outcome === "answered") servers.push(one.server);
    return servers.length > 1 ? servers.reverse() : servers;
  }

  /** Returns a request that goes on in its place, at other replicas. Whatever still waits on this one finds it done. */
  moveTo(replicas: readonly Address[]): PendingRequest {
    const { owner, operation, key, group, startMs, onSettled, fanOut, value, historyId } = this;
    const moved = new PendingRequest(owner, operation, key, group, replicas, startMs, onSettled, fanOut);
    this.isDone = true;
    const breakdown = this.ownBreakdown();
    if (this.lastAttempt !== null)
      breakdown.attemptsBeforeMoves = [...(breakdown.attemptsBeforeMoves ?? []), this.lastAttempt];
    return Object.assign(moved, { value, historyId, breakdown });
  }

  /** The breakdown for the final round trip. It may be shared, so settle the request before handling another. */
  finalBreakdown(): LatencyBreakdown {
    return this.breakdown ?? sharedBreakdown.begin(this);
  }

  /** The breakdown for a round trip that another will follow. */
  ownBreakdown(): LatencyBreakdown {
    this.breakdown ??= new LatencyBreakdown().begin(this);
    return this.breakdown;
  }
}

/** Most requests take one round trip and are recorded at once, so they share this object to avoid allocation. */
const sharedBreakdown = new LatencyBreakdown();

/** One message to one replica. It is open from its creation until it is answered, times out or is cancelled. */
export class Attempt implements Selectable, TracedAttempt, Entry<Attempt> {
  id = 0;
  older: Attempt | null = null;
  newer: Attempt | null = null;
  server: Address = NO_SERVER;
  via = NO_SERVERS;
  /** The servers that sent it back unserved, which it is not sent to again. */
  refusedBy = NO_SERVERS;
  lastRefusal: Refusal | null = null;
  wasUnrouted = false;
  // NaN makes V8 store a double here. With 0 it would store an integer, then convert every new attempt.
  sentAtMs = Number.NaN;
  outcome: AttemptOutcome = "open";
  closedAtMs = Number.NaN;
  cancelledAtMs = Number.NaN;
  feedback: Feedback | null = null;
  choice: number[] | null = null;
  /** Whether it is an extra copy of a read. All copies have the first one's id as their `readId`. */
  isCopy = false;
  readId = 0;
  isDigest = false;
  /** The request's attempt before this one. */
  readonly previous: Attempt | null;
  readonly round: number;
  readonly route: Route;
  /** Null for a read. */
  readonly value: Value | null;
  /** Those that the policy may choose among. */
  replicas: readonly Address[];
  /** False for one that replaces a forwarded attempt, which could otherwise be forwarded to the same server for ever. */
  isOfferedToPolicy = true;
  /** Set if the policy acts on it. Its copies share it. */
  policyRead: (Read & { onFirstSent(): void; end(): boolean }) | null = null;

  constructor(
    readonly request: PendingRequest,
    readonly begunAtMs: number,
  ) {
    this.round = request.round;
    this.route = request.route;
    this.value = request.carried;
    this.replicas = request.replicas;
    if (this.route.asksForDigests) this.isDigest = request.hasValueAttempt(true);
    this.previous = request.lastAttempt;
    request.lastAttempt = this;
  }

  get closed(): boolean {
    return this.outcome !== "open";
  }

  /** Call if it decides its request. The time before an extra copy was made is put down to the first, as a retry's is. */
  accountForEarlierCopies(): void {
    if (!this.isCopy) return;
    const first = this.request.attemptsOfRound().find(({ isCopy, readId }) => !isCopy && readId === this.readId);
    this.request.ownBreakdown().addRetry(first ?? this, this.begunAtMs);
  }

  /** False once its request has ended, or has gone on to another round. */
  get isWanted(): boolean {
    return this.round === this.request.round && !this.request.isDone;
  }

  get key(): Key {
    return this.request.key;
  }

  get group(): number {
    return this.request.group;
  }

  get scanLength(): number {
    return this.value === null ? this.request.operation.scanLength : 0;
  }

  get sizeBytes(): number {
    return this.request.operation.sizeBytes;
  }
}
