import { formatCount, formatNumber, formatSpan } from "../base/format.js";
import { ESTIMATE_CLASSES } from "../metrics/feedback.js";
import type { FeedbackFigures } from "../metrics/result-schema.js";
import type { Chart } from "./charts/frame.js";
import { heatMap } from "./charts/heat-map.js";
import { lineChart } from "./charts/line-chart.js";

export function ageCharts(lines: ReadonlyArray<{ name: string; feedback: FeedbackFigures }>): Chart[] {
  const staleAfterMs = lines[0]?.feedback.staleAfterMs ?? 0;
  return (["candidates", "chosen"] as const).map((which) =>
    lineChart({
      title: `Age of feedback at each decision: ${which === "chosen" ? "the replica chosen" : "every replica"}`,
      subtitle: "Replicas never heard from are left out.",
      x: { label: "Age (ms)" },
      y: { label: "Feedback at most this old (%)", covers: [0, 100] },
      series: lines.map(({ name, feedback }) => ({
        name,
        points: feedback[which].curve.filter(([percentile]) => percentile <= 99).map(([y, x]) => ({ x, y })),
      })),
      marks: [{ at: staleAfterMs, label: formatSpan(staleAfterMs), kind: "limit" }],
    }),
  );
}

/** A heat map for each class of estimate, all on the same axes. */
export function estimateCharts({ queue, staleAfterMs }: FeedbackFigures, subject = ""): Chart[] {
  if (queue === null) return [];
  const classes = ESTIMATE_CLASSES.map((name) => ({ name, ...queue[name] })).filter(({ count }) => count > 0);
  const allCells = classes.flatMap(({ cells }) => cells);
  const longest = Math.max(1, ...allCells.map(([actual, estimated]) => Math.max(actual, estimated)));
  const lengths = [0, ...Array.from({ length: Math.log2(longest) + 1 }, (_, power) => 2 ** power)];
  const labelOf = (length: number): string => (length < 2 ? String(length) : `${formatCount(length)}+`);
  const titles = {
    fresh: `feedback at most ${formatSpan(staleAfterMs)} old`,
    stale: `feedback older than ${formatSpan(staleAfterMs)}`,
    outstanding: "with a request outstanding",
  };
  return classes.map(({ name, count, meanAbsoluteError, cells }) =>
    heatMap({
      title: `True and estimated queue: ${titles[name]}`,
      subtitle: `${subject} ${formatCount(count)} estimates, off by ${formatNumber(meanAbsoluteError)} requests on average.`,
      x: {
        label: "True queue length (requests)",
        ticks: lengths.map((length, column) => ({ value: column + 0.5, label: labelOf(length) })),
      },
      yLabel: "Estimated (requests)",
      rows: lengths.toReversed().map((estimated) => ({
        label: labelOf(estimated),
        values: lengths.map(
          (actual) => (100 * (cells.find((cell) => cell[0] === actual && cell[1] === estimated)?.[2] ?? 0)) / count,
        ),
      })),
      columnWidth: 1,
      unit: "% of estimates",
      isSkewed: true,
    }),
  );
}
