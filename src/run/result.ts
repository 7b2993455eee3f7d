import type { FeedbackFigures } from "../metrics/feedback.js";
import type { Fidelity, FidelityInputs } from "../metrics/fidelity.js";
import type { Curves, FlowFigures } from "../metrics/flows.js";
import type { Figures } from "../metrics/merged-histogram.js";
import type { Recovery } from "../metrics/recoveries.js";
import type { ServerSeries } from "../metrics/server-timeline.js";
import type { SpanFigures } from "../metrics/spans.js";
import type { Tail } from "../metrics/tail.js";
import type { Interval } from "../metrics/timeline.js";
import type { CLIENT_TOTALS } from "../model/actor/metrics.js";
import type { FlowFigure } from "../model/actor/weight.js";
import type { PacedScenario } from "../scenario/schema/scenario.js";
import type { Consistency } from "./consistency/consistency.js";
import type { ReplicaSetResult, RunEvent } from "./event-log.js";
import type { HintCounts, ServerResult } from "./server-results.js";

export const RESULT_VERSION = 1;

export type Status = FidelityInputs["ending"];

/** The requests that started in a stretch of the run. */
export interface WindowResult extends SpanFigures {
  readonly fromMs: number;
  readonly toMs: number;
}

/** The run's largest weighted flow, against a value that no schedule of the same requests can beat. */
export interface BoundRatio {
  readonly worst: number;
  readonly lowerBound: number;
  readonly ratio: number;
  /** False if time ran out. The bound is then still proven, but may be lower than the best. */
  readonly isExact: boolean;
}

export interface ExpectationResult {
  /** As the scenario has it, with its window or phase in words. */
  readonly expected: string;
  readonly measured: number | null;
  /** `unjudged` if the run was distorted or did not complete, so that its figures prove nothing either way. */
  readonly verdict: "met" | "failed" | "unjudged";
}

/** The contents of `result.json`, which docs/results.md describes. Times are milliseconds of scenario time. */
export interface Result extends SpanFigures {
  readonly version: typeof RESULT_VERSION;
  readonly status: Status;
  /** Why the run broke. Null unless it did. */
  readonly error: string | null;
  readonly scenario: PacedScenario;
  readonly notices: string[];
  readonly weakStretch: Figures;
  /** Null unless requests are told apart by size. */
  readonly sizes: {
    readonly largeFromBytes: number;
    /** ω: the service time of a read of that size. */
    readonly largeFromMs: number;
    readonly small: FlowFigures;
    readonly large: FlowFigures;
  } | null;
  /** Null unless it was asked for and every request succeeded. */
  readonly bound: Readonly<Record<FlowFigure, BoundRatio>> | null;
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
  /** Null unless something read the board. In shared memory nothing is delayed, and the ages are null. */
  readonly board: { readonly kind: "shared" | "mirrored"; readonly ageMs: Figures } | null;
  readonly clients: Readonly<Record<(typeof CLIENT_TOTALS)[number], number>>;
  readonly servers: ServerResult[];
  /** Of the cache accesses made for clients, over the whole run. */
  readonly missRate: number | null;
  /** Null if no hint was noted. */
  readonly hints: HintCounts | null;
  /** Empty on a ring. */
  readonly replicaSets: ReplicaSetResult[];
  readonly recoveries: Recovery[];
  readonly phases: Array<WindowResult & { readonly name: string }>;
  readonly windows: WindowResult[];
  readonly expectations: ExpectationResult[];
  readonly tail: Tail | null;
  readonly feedback: FeedbackFigures | null;
  readonly curves: Curves;
  readonly timeline: Interval[];
  readonly serverTimeline: ServerSeries;
  readonly events: RunEvent[];
  readonly gaps: Array<{ readonly atMs: number; readonly target: string; readonly requests: number }>;
  readonly consistency: Consistency;
}
