import type { GatewayResult } from "../../metrics/gateway-schema.js";
import { toThreeDigits } from "../../metrics/merged-histogram.js";
import { append } from "../../run/bounded-list.js";

/** A shorter wait is latency. */
const OUTAGE_WALL_MS_MIN = 100;
/** A closed or silent port hides what an application tries. It is taken to be trying if it succeeded this recently. */
const ACTIVE_WALL_MS = 1000;
const NEVER = Number.NEGATIVE_INFINITY;
const KINDS = ["reads", "writes", "waits"] as const;

/** A moment, in real time and in scenario time. */
export interface Instant {
  readonly wallMs: number;
  readonly atMs: number;
}

export interface Answered {
  readonly shard: number;
  readonly of: (typeof KINDS)[number];
  /** A redirection is neither a success nor a failure. What is `unanswered` was still waiting when the run ended. */
  readonly outcome: "ok" | "failed" | "redirected" | "unanswered";
  readonly isFromReplica: boolean;
  readonly start: Instant;
}

/** The reads, the writes or the `WAIT`s of one shard. */
interface Scope extends Pick<Answered, "shard" | "of"> {
  succeededAt: Instant;
  /** Since then: the first sign that the application wanted it, and what stood in the way. */
  wantedFrom: Instant | undefined;
  failed: number;
  wasBlocked: boolean;
  /** How many connections a fault has cut off from it, less those that have been served again or replaced. */
  cutOff: number;
}

/** How one connection was last served in each scope. */
export type Uses = Map<Scope, { readonly atWallMs: number; readonly isFromReplica: boolean; isCutOff: boolean }>;

/**
 * Finds the spans in which an application wanted a shard's reads or writes, and did not get them. Nothing tells which
 * connections belong to one client. So an outage lasts until as many connections are served as the fault cut off, or one
 * client that recovers would hide another that does not.
 */
export class Outages {
  /** When a fault or an election last happened. A wait that spans none, and has no error, is only latency. */
  disruptedAtWallMs = NEVER;
  private readonly scopes = new Map<number, Scope>();
  private readonly ended: GatewayResult["outages"] = [];

  onReply(uses: Uses, { shard, of, outcome, isFromReplica, start }: Answered, now: Instant): void {
    const scope = this.scopeOf(shard, of);
    // An application may always ask for more replicas than there are.
    if (of === "waits" && outcome === "failed" && scope.succeededAt.wallMs === NEVER) return;
    const from = start.wallMs > scope.succeededAt.wallMs ? start : scope.succeededAt;
    if (from.wallMs < (scope.wantedFrom?.wallMs ?? Number.POSITIVE_INFINITY)) scope.wantedFrom = from;
    if (outcome === "failed") scope.failed++;
    if (outcome === "unanswered") scope.wasBlocked ||= now.wallMs > from.wallMs + ACTIVE_WALL_MS;
    if (outcome !== "ok") return;
    const wantedFrom = scope.wantedFrom as Instant;
    const use = uses.get(scope);
    uses.set(scope, { atWallMs: now.wallMs, isFromReplica, isCutOff: false });
    if (use === undefined || use.isCutOff || use.atWallMs + ACTIVE_WALL_MS < wantedFrom.wallMs)
      scope.cutOff = Math.max(0, scope.cutOff - 1);
    if (scope.cutOff > 0) return;
    const wasDisrupted = this.disruptedAtWallMs >= wantedFrom.wallMs;
    for (const outage of outageOf(scope, wasDisrupted, now, true)) append(this.ended, outage);
    scope.succeededAt = now;
    scope.wantedFrom = undefined;
    scope.failed = 0;
    scope.wasBlocked = false;
  }

  /**
   * The port of the shard's primary has closed or fallen silent. Nobody sees an idle application try a port that refuses
   * it, so only its next success shows that it can be served.
   */
  onBlocked(shard: number, isRefusing: boolean, now: Instant): void {
    const scopes = KINDS.map((of) => this.scopeOf(shard, of)).filter(({ succeededAt }) => succeededAt.wallMs > NEVER);
    const lastWallMs = isRefusing ? Math.max(...scopes.map(({ succeededAt }) => succeededAt.wallMs)) : now.wallMs;
    for (const scope of scopes) if (scope.succeededAt.wallMs + ACTIVE_WALL_MS >= lastWallMs) block(scope, now);
  }

  /** A connection waits at a silent port, for whatever it was last doing. */
  onStalled(uses: Uses, now: Instant): void {
    cutOff(uses, Math.max(...[...uses.values()].map(({ atWallMs }) => atWallMs)), now);
  }

  onAudible(uses: Uses): void {
    restore(uses, () => true);
  }

  /** A client that loses a replica may read from a server that it is connected to already, so it needs no new connection. */
  onClosed(uses: Uses, isByFault: boolean, now: Instant): void {
    if (isByFault) cutOff(uses, now.wallMs, now);
    restore(uses, (isFromReplica) => isFromReplica);
  }

  until(end: Instant): GatewayResult["outages"] {
    const open = [...this.scopes.values()].flatMap((scope) => outageOf(scope, false, end, false));
    return [...this.ended, ...open].sort((first, second) => first.atMs - second.atMs);
  }

  private scopeOf(shard: number, of: Scope["of"]): Scope {
    const number = KINDS.length * shard + KINDS.indexOf(of);
    const scope = this.scopes.get(number) ?? {
      shard,
      of,
      succeededAt: { wallMs: NEVER, atMs: 0 },
      wantedFrom: undefined,
      failed: 0,
      wasBlocked: false,
      cutOff: 0,
    };
    this.scopes.set(number, scope);
    return scope;
  }
}

function block(scope: Scope, now: Instant): void {
  scope.wantedFrom ??= now;
  scope.wasBlocked = true;
}

function cutOff(uses: Uses, activeAtWallMs: number, now: Instant): void {
  for (const [scope, use] of uses) {
    if (use.isCutOff || use.atWallMs + ACTIVE_WALL_MS < activeAtWallMs) continue;
    use.isCutOff = true;
    scope.cutOff++;
    block(scope, now);
  }
}

function restore(uses: Uses, applies: (isFromReplica: boolean) => boolean): void {
  for (const [scope, use] of uses) {
    if (!use.isCutOff || !applies(use.isFromReplica)) continue;
    use.isCutOff = false;
    scope.cutOff = Math.max(0, scope.cutOff - 1);
  }
}

function outageOf(scope: Scope, wasDisrupted: boolean, end: Instant, hasEnded: boolean): GatewayResult["outages"] {
  const { shard, of, wantedFrom = end, failed, wasBlocked } = scope;
  const lengthMs = end.wallMs - wantedFrom.wallMs;
  if (lengthMs < OUTAGE_WALL_MS_MIN || !(failed > 0 || wasBlocked || wasDisrupted)) return [];
  return [
    {
      shard: shard + 1,
      of,
      atMs: Math.round(wantedFrom.atMs),
      untilMs: Math.round(end.atMs),
      lengthMs: toThreeDigits(lengthMs),
      failed,
      hasEnded,
    },
  ];
}
