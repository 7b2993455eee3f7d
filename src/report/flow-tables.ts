import { formatBytes, formatCount, formatNumber, formatShare } from "../base/format.js";
import { FIGURE_OF } from "../model/actor/weight.js";
import type { Result } from "../run/result.js";
import type { TextTable } from "./failover-text.js";
import { flowsOf, valuesOf } from "./run-tables.js";
import { FIGURE_HEADINGS, FLOW_NAMES } from "./run-text.js";

// Tables that the terminal and the report both show.

type CaptionedTable = TextTable & { readonly caption: string[] };

const NAMES = { latencyMs: "latency (ms)", stretch: "stretch", weakStretch: "weak stretch (√ms)" };

const STRETCH_MEANINGS = [FLOW_NAMES.stretch.meaning, FLOW_NAMES.weakStretch.meaning];

export function sizeTable(result: Result, withStretch: boolean): CaptionedTable | undefined {
  if (result.sizes === null) return undefined;
  const { largeFromBytes, largeFromMs, small, large } = result.sizes;
  const share = formatShare(large.count / (small.count + large.count || 1));
  return {
    caption: [
      `${share} of requests were large: ${formatBytes(largeFromBytes)} or more, which takes at least ${formatNumber(largeFromMs)} ms to serve.`,
      ...(withStretch ? STRETCH_MEANINGS : []),
    ],
    header: ["", "count", ...FIGURE_HEADINGS],
    rows: flowsOf(result)
      .filter(({ figure }) => withStretch || figure === "latencyMs")
      .map(({ figure, size, count, figures }) => [
        `${NAMES[figure]}, ${size}`,
        formatCount(count),
        ...valuesOf(figures).map(formatNumber),
      ]),
  };
}

export function boundTable({ bound, sizes }: Result): CaptionedTable | undefined {
  if (bound === null) return undefined;
  return {
    caption: [
      "No schedule of these requests could beat the lower bound, even one that interrupts and moves them.",
      ...(sizes === null ? STRETCH_MEANINGS : []),
    ],
    header: ["", "worst in this run", "lower bound", "ratio"],
    rows: Object.values(FIGURE_OF).map((figure) => {
      const { worst, lowerBound, ratio, isExact } = bound[figure];
      const label = NAMES[figure] + (isExact ? "" : ", bound cut short by time");
      return [label, ...[worst, lowerBound, ratio].map(formatNumber)];
    }),
  };
}
