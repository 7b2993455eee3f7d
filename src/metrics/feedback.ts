import type { tailrace as wire } from "#wire";
import type { Candidate } from "../model/actor/metrics.js";
import { BucketCounts } from "./buckets.js";
import { MergedHistogram, toThreeDigits } from "./merged-histogram.js";
import type { FeedbackAges, FeedbackFigures, QueueEstimates } from "./result-schema.js";
import { SumTable } from "./sum-table.js";

/** A replica that still owes this client a reply is `outstanding`, whatever the age of its feedback. */
export const ESTIMATE_CLASSES = ["fresh", "stale", "outstanding"] as const;

const BIN_COUNT = 32;
const AGE_ROW = { chosen: 0, candidates: 1 };

/** The bins hold queue lengths of 0, 1, 2 to 3, 4 to 7, and so on. */
const binOf = (length: number): number => Math.min(BIN_COUNT - 1, 32 - Math.clz32(Math.max(0, Math.round(length))));
const lowerEdgeOf = (bin: number): number => (bin === 0 ? 0 : 2 ** (bin - 1));

/** Records, in one host, the age of feedback at each replica selection, and estimated against true queue lengths. */
export class FeedbackRecorder {
  private readonly chosenAge = new BucketCounts();
  private readonly candidateAge = new BucketCounts();
  /** Each row is a count, and how many of those were stale. */
  private readonly counts = new SumTable(2);
  /** Each row is a count, then the sums of true lengths, of estimates and of absolute errors. */
  private readonly estimates = new SumTable(4);

  constructor(private readonly staleAfterMs: number) {}

  record({ wasChosen, feedbackAgeMs, outstanding, estimatedQueue, trueQueue }: Candidate): void {
    const stale = Number(feedbackAgeMs > this.staleAfterMs);
    this.counts.add(AGE_ROW.candidates, [1, stale]);
    if (wasChosen) this.counts.add(AGE_ROW.chosen, [1, stale]);
    if (feedbackAgeMs === Number.POSITIVE_INFINITY) return;
    this.candidateAge.record(feedbackAgeMs);
    if (wasChosen) this.chosenAge.record(feedbackAgeMs);
    if (estimatedQueue === null || trueQueue === null) return;
    const estimateClass = outstanding > 0 ? ESTIMATE_CLASSES.indexOf("outstanding") : stale;
    const key = (estimateClass * BIN_COUNT + binOf(trueQueue)) * BIN_COUNT + binOf(estimatedQueue);
    this.estimates.add(key, [1, trueQueue, estimatedQueue, Math.abs(estimatedQueue - trueQueue)]);
  }

  take(): wire.FeedbackSample.$Properties {
    return {
      chosenAge: this.chosenAge.take(),
      candidateAge: this.candidateAge.take(),
      counts: this.counts.take(),
      estimates: this.estimates.take(),
    };
  }
}

export class MergedFeedback {
  private readonly chosenAge = new MergedHistogram();
  private readonly candidateAge = new MergedHistogram();
  private readonly counts = new SumTable(2);
  private readonly estimates = new SumTable(4);

  add(sample: wire.FeedbackSample): void {
    this.chosenAge.add(sample.chosenAge as wire.Histogram);
    this.candidateAge.add(sample.candidateAge as wire.Histogram);
    this.counts.merge(sample.counts as wire.Sums);
    this.estimates.merge(sample.estimates as wire.Sums);
  }

  figures(staleAfterMs: number): FeedbackFigures {
    const classes = ESTIMATE_CLASSES.map((name, index) => [name, this.estimateFigures(index)] as const);
    return {
      staleAfterMs,
      chosen: this.ageFigures(AGE_ROW.chosen, this.chosenAge),
      candidates: this.ageFigures(AGE_ROW.candidates, this.candidateAge),
      queue: classes.some(([, { count }]) => count > 0)
        ? (Object.fromEntries(classes) as FeedbackFigures["queue"])
        : null,
    };
  }

  private ageFigures(row: number, ages: MergedHistogram): FeedbackAges {
    const [count = 0, stale = 0] = this.counts.entries().find(({ key }) => key === row)?.sums ?? [];
    const staleShare = count === 0 ? null : toThreeDigits(stale / count);
    return { count, staleShare, ageMs: ages.figures(), curve: ages.curve() };
  }

  private estimateFigures(estimateClass: number): QueueEstimates {
    const rows = this.estimates
      .entries()
      .filter(({ key }) => Math.floor(key / BIN_COUNT ** 2) === estimateClass)
      .sort((first, second) => first.key - second.key);
    const sumOf = (column: number): number => rows.reduce((sum, { sums }) => sum + (sums[column] as number), 0);
    const count = sumOf(0);
    const meanOf = (column: number): number | null => (count === 0 ? null : toThreeDigits(sumOf(column) / count));
    return {
      count,
      meanTrue: meanOf(1),
      meanEstimate: meanOf(2),
      meanAbsoluteError: meanOf(3),
      cells: rows.map(({ key, sums }) => [
        lowerEdgeOf(Math.floor(key / BIN_COUNT) % BIN_COUNT),
        lowerEdgeOf(key % BIN_COUNT),
        sums[0] as number,
      ]),
    };
  }
}
