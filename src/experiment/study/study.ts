import type { RESULT_VERSION } from "../../run/result.js";
import type { Comparison } from "../comparison.js";
import type { ComparisonSpec } from "../comparison-spec.js";
import type { Estimate } from "../statistics.js";
import type { Inequality } from "./formula.js";

export interface Heading {
  readonly name: string;
  readonly title: string;
  readonly about: string;
}

export interface Experiment extends Heading {
  /** The figures to chart, the metric first. */
  readonly charted: readonly string[];
}

/** One figure of one cell of one experiment, by their positions. */
export interface Term {
  readonly experiment: number;
  readonly cell: number;
  readonly figure: string;
}

interface Wording {
  readonly says: string;
  /** Where it is claimed, such as a figure of a paper. */
  readonly source: string;
  readonly experiment: string;
  /** Those that its names stand for. */
  readonly figures: readonly string[];
  /** Set if the test need only be true on more than this share of seeds. That share is then what is measured. */
  readonly onSeedsOver: number | null;
  /** Its test, as written. */
  readonly that: string;
}

export interface Claim extends Wording {
  readonly test: Inequality;
  /** It is tested once for each combination of the varied fields that it leaves open. */
  readonly parts: ReadonlyArray<{ readonly setting: string; readonly terms: Readonly<Record<string, Term>> }>;
}

/** A study that has been read and checked. It is plain data, fit to be saved. */
export interface Study extends Heading {
  readonly size: "default" | "full";
  readonly experiments: ReadonlyArray<Experiment & { readonly question: ComparisonSpec }>;
  readonly claims: readonly Claim[];
}

export type Verdict = "holds" | "does not hold" | "unclear";

export interface ClaimPartResult {
  readonly setting: string;
  readonly measured: Estimate;
  readonly verdict: Verdict;
}

export interface ClaimResult extends Wording, Pick<Inequality, "above" | "below"> {
  readonly verdict: Verdict;
  readonly parts: ClaimPartResult[];
  /** Seeds that were not used, because one of their runs failed, was distorted or was not made. */
  readonly seedsLeftOut: number;
}

/** The contents of `study.json`, which docs/studies.md describes. */
export interface StudyResult extends Heading, Pick<Study, "size"> {
  readonly version: typeof RESULT_VERSION;
  readonly status: Comparison["status"];
  readonly claims: ClaimResult[];
  readonly experiments: Array<Experiment & { readonly comparison: Comparison }>;
}
