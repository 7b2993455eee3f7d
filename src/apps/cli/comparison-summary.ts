import { type Comparison, rankedGroupsOf } from "../../experiment/comparison.js";
import { describeSettings } from "../../experiment/grid.js";
import { estimate } from "../../experiment/statistics.js";
import type { StudyResult } from "../../experiment/study/study.js";
import {
  describeClocks,
  describeTest,
  formatEstimate,
  formatMeasured,
  labelOfCell,
  notesOn,
  tally,
  versusBaseline,
  warningsOf,
} from "../../report/comparison-text.js";
import { indent, plural, table } from "../../report/format.js";
import { nameOfFigure } from "../../report/run-text.js";
import { joinSections } from "./summary.js";

const ALSO_SHOWN = ["latencyMs.p50", "latencyMs.p999", "throughput"];

export function summarizeComparison(comparison: Comparison): string {
  const { metric, baseline, seeds } = comparison;
  const others = ALSO_SHOWN.filter((path) => path !== metric);
  const subject = baseline?.path ?? "scenario";
  const groups = rankedGroupsOf(comparison).flatMap(({ settings, cells }) => {
    const rows = cells.map((cell) => {
      const figureOf = (path: string): string => formatEstimate(cell.figures[path] ?? estimate([]));
      const { change, verdict } = versusBaseline(cell, comparison);
      const name = [String(cell.rank ?? "-"), labelOfCell(cell, comparison)];
      return { main: [...name, figureOf(metric), change, verdict], rest: [...name, ...others.map(figureOf)] };
    });
    const versus = baseline === null ? "" : `against ${baseline.value}`;
    const main = table([["", subject, nameOfFigure(metric), versus, ""], ...rows.map((row) => row.main)], "left");
    const rest = table([["", subject, ...others.map(nameOfFigure)], ...rows.map((row) => row.rest)], "left");
    // When there are several groups, each shows only the ranked figure, to keep the output short.
    return Object.keys(settings).length === 0 ? [main, rest] : [[describeSettings(settings), ...indent(main)]];
  });
  const method = `Means over ${plural(seeds, "seed")}, with 95% intervals. Differences are taken seed by seed.`;
  return joinSections([...groups, [method, describeClocks(comparison)], warningsOf(comparison)]);
}

export function summarizeStudy({ title, size, status, claims, experiments }: StudyResult): string {
  const byExperiment = experiments.map(({ name, title: heading, comparison }) => {
    const lines = [...claims.entries()]
      .filter(([, { experiment }]) => experiment === name)
      .flatMap(([index, claim]) => {
        const measured = `${describeTest(claim)}: ${formatMeasured(claim)}`;
        return [
          `${claim.verdict.padEnd(13)}  ${index + 1}. ${claim.says}${claim.source && ` (${claim.source})`}`,
          ...[measured, notesOn(claim)].filter(Boolean).map((line) => `${" ".repeat(15)}${line}`),
        ];
      });
    return [heading, ...indent([describeClocks(comparison), ...warningsOf(comparison), ...lines])];
  });
  const ending = status === "interrupted" ? "Interrupted. So far" : "Claims";
  return joinSections([
    [`${title} (${size} size). Figures are means over seeds, with 95% intervals.`],
    ...byExperiment,
    [`${ending}: ${tally(claims) || "none"}.`],
  ]);
}
