import type { OperationKind } from "../actor/metrics.js";
import type { Evidence, Fidelity } from "../metrics/fidelity.js";
import type { Figures } from "../metrics/merged-histogram.js";
import type { Interval } from "../metrics/timeline.js";
import type { Scenario } from "../scenario/schema/scenario.js";

export const RESULT_VERSION = 1;

export type Status = Evidence["ending"];

/** The contents of `result.json`, which docs/results.md describes. Times are milliseconds of scenario time. */
export interface Result {
  readonly version: typeof RESULT_VERSION;
  readonly status: Status;
  /** Why the run broke. Null unless it did. */
  readonly error: string | null;
  readonly scenario: Scenario;
  readonly notices: string[];
  readonly requests: {
    readonly issued: number;
    readonly ok: number;
    readonly failed: number;
    readonly timedOut: number;
    readonly unfinished: number;
  };
  readonly operations: Record<OperationKind, { readonly count: number; readonly latencyMs: Figures }>;
  readonly latencyMs: Figures;
  readonly stretch: Figures;
  readonly throughput: number | null;
  /** The span that `throughput` and `utilization` cover. */
  readonly measuredMs: number;
  readonly wallSeconds: number;
  readonly fidelity: Fidelity;
  /** Null unless the run went over NATS. */
  readonly nats: {
    readonly agents: Array<{
      readonly name: string;
      readonly cores: number;
      readonly hosts: number;
      readonly actors: string[];
    }>;
    readonly ignoredMessages: number;
    readonly lostBatches: number;
    readonly disconnections: number;
  } | null;
  readonly clients: {
    readonly retries: number;
    readonly backlogged: number;
    readonly shed: number;
    readonly notFound: number;
    readonly readBytes: number;
    readonly writtenBytes: number;
  };
  readonly servers: Array<{
    readonly name: string;
    readonly served: number;
    readonly rejected: number;
    readonly utilization: number | null;
    readonly cache: { readonly hits: number; readonly misses: number };
  }>;
  readonly timeline: Interval[];
  readonly events: Array<{ readonly atMs: number; readonly kind: string; readonly target: string }>;
  readonly gaps: Array<{ readonly atMs: number; readonly target: string; readonly requests: number }>;
  readonly consistency: { readonly verdict: "unchecked"; readonly lostWrites: null };
}
