import type { AttemptTrace, RequestTrace } from "../metrics/result-schema.js";
import type { LatencyPart } from "../metrics/tail.js";

/** The part of latency that each step counts toward. */
const PART_OF_SPAN = {
  client: "backlog",
  "no server to ask": "unrouted",
  "no answer, and tried again": "retries",
  network: "network",
  stall: "stall",
  queue: "queue",
  disk: "disk",
  service: "service",
  sync: "disk",
  replication: "replication",
  "no answer": "unanswered",
  "cache tier": "tier",
  "waiting for a fill": "fill",
} as const satisfies Record<string, LatencyPart>;

type Step = readonly [name: keyof typeof PART_OF_SPAN, lengthMs: number];

/** Times count from the start of the request. */
export interface Span {
  readonly name: Step[0];
  readonly part: LatencyPart;
  readonly fromMs: number;
  readonly toMs: number;
}

function laidEndToEnd(steps: readonly Step[], fromMs: number): Span[] {
  let atMs = fromMs;
  return steps
    .filter(([, ms]) => ms > 0)
    .map(([name, ms]) => {
      atMs += ms;
      return { name, part: PART_OF_SPAN[name], fromMs: atMs - ms, toMs: atMs };
    });
}

/**
 * An attempt's time, in order. A reply says how long each step took and not when, so the network's time is split evenly
 * between the two directions. An attempt that never ended is cut off at the end of its request.
 */
export function spansOf(
  { begunMs, sentMs, endMs, serverMs, wasUnrouted }: AttemptTrace,
  { latencyMs, attempts }: RequestTrace,
): Span[] {
  const isFollowed = endMs !== null && attempts.some((other) => other.begunMs >= endMs && other.begunMs > begunMs);
  const untilMs = endMs ?? Math.max(latencyMs, sentMs ?? 0);
  const awayMs = untilMs - (sentMs ?? untilMs);
  const inServer = Object.entries(serverMs ?? {}) as Array<[Span["name"], number]>;
  const oneWayMs = (awayMs - inServer.reduce((sum, [, ms]) => sum + ms, 0)) / 2;
  const away: typeof inServer =
    serverMs === null
      ? [[isFollowed ? "no answer, and tried again" : "no answer", awayMs]]
      : [["network", oneWayMs], ...inServer, ["network", oneWayMs]];
  return laidEndToEnd([[wasUnrouted ? "no server to ask" : "client", (sentMs ?? untilMs) - begunMs], ...away], begunMs);
}

/** A read goes to the cache tier before any attempt, and a write goes there last, to invalidate its key. */
export function tierSpansOf({ operation, latencyMs, partsMs: { tier = 0, fill = 0 } }: RequestTrace): Span[] {
  const steps: Step[] = [
    ["cache tier", tier],
    ["waiting for a fill", fill],
  ];
  return laidEndToEnd(steps, operation === "read" ? 0 : latencyMs - tier - fill);
}

export function describeAttempt({ kind, server, via = [] }: AttemptTrace): string {
  return server === null ? `${kind}, never sent` : `${kind} to ${[...via, server].join(" → ")}`;
}
