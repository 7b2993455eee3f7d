import type { Distribution } from "../actor/distribution.js";
import type { OperationKind } from "../actor/metrics.js";

export type ClosedArrivals = {
  readonly kind: "closed";
  readonly threads: number;
  readonly throttlePerMs: number | null;
};
export type Arrivals = { readonly kind: "open"; readonly ratePerMs: number } | ClosedArrivals;

export type Popularity =
  | { readonly kind: "uniform" | "sequential" | "zipfian" | "latest" }
  | { readonly kind: "zipf"; readonly exponent: number }
  | { readonly kind: "hotspot"; readonly keys: number; readonly operations: number }
  | { readonly kind: "exponential"; readonly percentile: number; readonly fraction: number };

export interface KeySettings {
  /** Records 0 to `count - 1` exist from the start. Inserts take the numbers from `count` up. */
  readonly count: number;
  /** Requests go to `span` records, beginning with `start`. */
  readonly start: number;
  readonly span: number;
  readonly popularity: Popularity;
}

/** Whole numbers from `min` to `max`. `constant` always gives the largest, and `zipfian` favours the smallest. */
export interface IntegerDistribution {
  readonly distribution: "constant" | "uniform" | "zipfian";
  readonly min: number;
  readonly max: number;
}

export type ValueSettings =
  | { readonly kind: "whole"; readonly sizeBytes: Distribution }
  | {
      readonly kind: "fields";
      readonly fieldCount: number;
      readonly fieldBytes: IntegerDistribution;
      /** Otherwise an update carries one field. */
      readonly writeAllFields: boolean;
    };

/** The part of a workload that a phase can change. */
export interface PhaseSettings {
  readonly arrivals: Arrivals;
  /** Shares that add up to 1. */
  readonly mix: Readonly<Record<OperationKind, number>>;
  readonly keys: KeySettings;
  /** Where updates and deletes go, if not to the same keys as everything else. */
  readonly writeKeys: KeySettings | null;
}

/** It lasts until the next one starts. */
export interface WorkloadPhase extends PhaseSettings {
  readonly startMs: number;
}

/** Totals are for the whole cluster, and each client takes its share. */
export interface WorkloadSettings extends PhaseSettings {
  /** In order of time. Their arrivals are all open or all closed, like the workload's own. */
  readonly phases: readonly WorkloadPhase[];
  /** This share of the clients sends this share of the requests. */
  readonly skew: { readonly clients: number; readonly requests: number } | null;
  readonly requests: number | null;
  /** No request starts after this. Null only for a closed loop that runs until its requests are used up, and for a run with no end. */
  readonly endMs: number | null;
  readonly inFlightMax: number;
  /** Requests come from a trace. */
  readonly isReplay: boolean;
  readonly expectedInserts: number;
  readonly values: ValueSettings;
  readonly meanSizeBytes: number;
  readonly scanLength: IntegerDistribution;
  readonly multiGetKeys: IntegerDistribution;
}

/** The workload's own demand from time zero, then its phases. */
export function allPhasesOf({
  arrivals,
  mix,
  keys,
  writeKeys,
  phases,
}: PhaseSettings & Pick<WorkloadSettings, "phases">): WorkloadPhase[] {
  return [{ startMs: 0, arrivals, mix, keys, writeKeys }, ...phases];
}

/** One client's place among those that issue requests. */
export interface Stripe {
  readonly index: number;
  readonly count: number;
}

/** One part of a whole number split as evenly as it can be. The first parts take the remainder. */
export function shareOf(total: number, { index, count }: Stripe): number {
  return Math.floor(total / count) + (index < total % count ? 1 : 0);
}
