import type { GatewayResult } from "../../metrics/gateway-schema.js";
import { toThreeDigits } from "../../metrics/merged-histogram.js";
import { append } from "../../run/bounded-list.js";

/** A shorter wait is latency. */
const OUTAGE_WALL_MS_MIN = 100;
/** A closed or silent port hides what an application tries. It is taken to be trying if it succeeded this recently. */
const ACTIVE_WALL_MS = 1000;
const NEVER = Number.NEGATIVE_INFINITY;

/** A moment, in real time and in scenario time. */
export interface Instant {
  readonly wallMs: number;
  readonly atMs: number;
}

/** The reads, or the writes, of one shard. */
interface Scope {
  readonly shard: number;
  readonly of: "reads" | "writes";
  succeededAt: Instant;
  /** Since then: the first sign that the application wanted it, and what stood in the way. */
  wantedFrom: Instant | undefined;
  failed: number;
  wasBlocked: boolean;
}

/** Finds the spans in which an application wanted a shard's reads or writes, and none succeeded. */
export class Outages {
  /** When a fault or an election last happened. A wait that spans none, and has no error, is only latency. */
  disruptedAtWallMs = NEVER;
  private readonly scopes = new Map<number, Scope>();
  private readonly ended: GatewayResult["outages"] = [];

  /** A redirection is neither a success nor a failure. */
  onReply(
    shard: number,
    isWrite: boolean,
    outcome: "ok" | "failed" | "redirected",
    start: Instant,
    now: Instant,
  ): void {
    const scope = this.scopeOf(shard, isWrite);
    const from = start.wallMs > scope.succeededAt.wallMs ? start : scope.succeededAt;
    if (from.wallMs < (scope.wantedFrom?.wallMs ?? Number.POSITIVE_INFINITY)) scope.wantedFrom = from;
    if (outcome === "failed") scope.failed++;
    if (outcome !== "ok") return;
    const wasDisrupted = this.disruptedAtWallMs >= (scope.wantedFrom as Instant).wallMs;
    for (const outage of outageOf(scope, wasDisrupted, now, true)) append(this.ended, outage);
    scope.succeededAt = now;
    scope.wantedFrom = undefined;
    scope.failed = 0;
    scope.wasBlocked = false;
  }

  /** The port of the shard's primary has closed or fallen silent, with an application connected to it. */
  onBlocked(shard: number, now: Instant): void {
    for (const scope of [this.scopeOf(shard, false), this.scopeOf(shard, true)]) {
      if (now.wallMs > scope.succeededAt.wallMs + ACTIVE_WALL_MS) continue;
      scope.wantedFrom ??= now;
      scope.wasBlocked = true;
    }
  }

  until(end: Instant): GatewayResult["outages"] {
    const open = [...this.scopes.values()].flatMap((scope) => outageOf(scope, false, end, false));
    return [...this.ended, ...open].sort((first, second) => first.atMs - second.atMs);
  }

  private scopeOf(shard: number, isWrite: boolean): Scope {
    const number = 2 * shard + Number(isWrite);
    const scope = this.scopes.get(number) ?? {
      shard,
      of: isWrite ? "writes" : "reads",
      succeededAt: { wallMs: NEVER, atMs: 0 },
      wantedFrom: undefined,
      failed: 0,
      wasBlocked: false,
    };
    this.scopes.set(number, scope);
    return scope;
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
