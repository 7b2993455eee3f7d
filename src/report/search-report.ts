import { plural } from "../base/format.js";
import { describeSettings } from "../experiment/grid.js";
import { measuredFigureOf } from "../experiment/run-record.js";
import { thresholdsOf } from "../experiment/search/judged-figures.js";
import type { Search } from "../experiment/search/result.js";
import type { Row } from "../run/files/csv.js";
import type { Threshold } from "../scenario/expectations/threshold.js";
import { axisNameOf, capitalized, wordsForField, wordsForJudged } from "./chart-names.js";
import type { Chart } from "./charts/frame.js";
import { lineChart } from "./charts/line-chart.js";
import type { Content } from "./markup.js";
import { describeLimit } from "./measured-text.js";
import { badge, charts, folded, page, paragraphs, table, yamlBlock } from "./page.js";
import {
  expectedIn,
  failedRunOf,
  type JudgedRun,
  judgedRunsOf,
  measuredIn,
  nameOfRun,
  triedRowsOf,
} from "./search-table.js";
import { describeSearch, flawOfAnswer } from "./search-text.js";
import { describeFailure, replayWithinFolder, validityCells } from "./validity-text.js";

/** An axis is logarithmic if its values span more than this factor. */
const LINEAR_RATIO_MAX = 30;
const TABLE_KEY =
  "Under each expectation is its figure in the run that failed, or else in the run that came closest to the limit.";

interface Response {
  readonly name: string;
  /** The same in words, for a chart. */
  readonly title: string;
  readonly axisName: string;
  /** The chart draws its limit, and has its unit. */
  readonly threshold?: Threshold;
  readonly measure: (run: JudgedRun) => number | null | undefined;
  readonly isMet: (run: JudgedRun) => boolean;
}

const scaleFor = (values: readonly number[]): "log" | "linear" =>
  Math.min(...values) > 0 && Math.max(...values) > LINEAR_RATIO_MAX * Math.min(...values) ? "log" : "linear";

/** A dot for each run. */
function chartOf(
  { ranges, tried, found }: Search,
  field: number,
  { title, axisName, threshold, measure, isMet }: Response,
): Chart {
  const { path, unit, low, high } = ranges[field] as Search["ranges"][number];
  const { size = 1 } = threshold?.unit ?? {};
  const limits = threshold === undefined ? [] : [{ y: threshold.limit / size, label: describeLimit(threshold) }];
  const runs = tried.flatMap((one) =>
    judgedRunsOf(one).map((run) => ({ run, x: one.amounts[field] as number, y: (measure(run) ?? Number.NaN) / size })),
  );
  const drawn = runs.filter(({ y }) => Number.isFinite(y));
  const answer = found?.[path];
  return lineChart({
    title: `${title} by ${wordsForField(path)}`,
    subtitle: `A dot for each run.${drawn.length < runs.length ? ` ${plural(runs.length - drawn.length, "run")} with no figure, as when too many requests failed, cannot be drawn.` : ""}`,
    x: {
      label: capitalized(wordsForField(path)) + (unit && ` (${unit.replace(/^\//, "requests/")})`),
      scale: scaleFor([low, high]),
      covers: [low, high],
    },
    // A share that must stay near 100% would be a flat line on an axis from 0.
    y: {
      label: axisName,
      scale: scaleFor([...drawn, ...limits].map(({ y }) => y)),
      ...(threshold?.divisorPath && { covers: [] }),
    },
    limits,
    series: [false, true]
      .flatMap((isLong) =>
        [true, false].map((met) => ({
          name: `${met ? "met" : "failed"}${isLong ? ", in a long run" : ""}`,
          points: drawn.filter(({ run }) => isMet(run) === met && run.times > 1 === isLong),
        })),
      )
      .filter(({ points }, index) => index < 3 || points.length > 0),
    marks:
      answer === undefined ? [] : [{ at: Number.parseFloat(String(answer)), label: String(answer), kind: "limit" }],
    showsPoints: "only",
  });
}

function wordsForExpectation(expected: string, threshold: Threshold): Pick<Response, "title" | "axisName"> {
  const { path, divisorPath, unit } = threshold;
  const figure = capitalized(wordsForJudged(threshold));
  const limit = expected.slice(expected.search(/[<>=!]/));
  const bareName = divisorPath === undefined ? axisNameOf(path) : figure;
  const axisName = unit.name === "" ? bareName : `${figure} (${unit.name})`;
  return { title: `${figure} ${limit},`, axisName };
}

function expectationResponsesOf(search: Search): Response[] {
  const thresholds = thresholdsOf(search.scenario);
  return expectedIn(search).map((name, index) => ({
    name,
    ...wordsForExpectation(name, thresholds[index] as Threshold),
    threshold: thresholds[index] as Threshold,
    measure: (run) => measuredIn(run, thresholds[index] as Threshold, index),
    isMet: (run) => run.expectations[index]?.verdict === "met",
  }));
}

/** The last cell of a row is its verdict. */
function withBadge(row: readonly string[]): Content[] {
  const verdict = row.at(-1) ?? "";
  const tone = verdict === "the answer" ? "good" : verdict.startsWith("fails") ? "bad" : "unsure";
  return [...row.slice(0, -1), verdict && badge(verdict, tone)];
}

export function searchReport(search: Search): string {
  const { goal, metric, ranges, tried, found, isMonotonic, wallClock, notices } = search;
  const improved: Response = {
    name: metric,
    title: axisNameOf(metric),
    axisName: axisNameOf(metric),
    measure: (run) => measuredFigureOf(run, metric),
    isMet: (run) => run.isMet,
  };
  const responses = [...(goal === "over" ? [improved] : []), ...expectationResponsesOf(search)];
  const drawn = responses.flatMap((response) => ranges.map((_, field) => chartOf(search, field, response)));
  const [header = [], ...rows] = triedRowsOf(search);
  const replays = tried.flatMap((one) => {
    const run = failedRunOf(one);
    return run ? [[describeSettings(one.values), nameOfRun(run), describeFailure(run), replayWithinFolder(run)]] : [];
  });
  const isDoubtful =
    found === null ||
    isMonotonic === false ||
    wallClock?.isConfirmed === false ||
    search.scenario.fit?.verdict === "poor" ||
    flawOfAnswer(search);
  const lead = [paragraphs(describeSearch(search), isDoubtful ? "alert" : "plain"), paragraphs(notices, "muted")];
  return page(`Search of ${search.name}`, lead, [
    {
      heading: "What was tried",
      body: [
        charts(...drawn),
        table(header, rows.map(withBadge), [0, header.length - 1]),
        paragraphs([TABLE_KEY], "muted"),
      ],
    },
    replays.length > 0 && {
      heading: "Failing runs",
      body: table(["Setting", "Run", "The run", "To replay it, in this report's folder"], replays, [0, 1, 2, 3]),
    },
    { heading: "Scenario", body: folded("The whole scenario", yamlBlock(search.scenario)) },
  ]);
}

export function searchTables(search: Search): Record<string, Row[]> {
  const { ranges, metric, tried, models } = search;
  const judged = expectationResponsesOf(search);
  const rows = tried.flatMap((one) =>
    judgedRunsOf(one).map((run) => [
      ...[...Object.values(one.values), run.seed, measuredFigureOf(run, metric), run.isMet, run.folder, run.times],
      ...judged.map(({ measure }) => measure(run)),
      ...validityCells(run.validity),
      replayWithinFolder(run),
      ...(models ? [run.model] : []),
    ]),
  );
  const header = [
    ...[...ranges.map(({ path }) => path), "seed", metric, "met", "folder", "times_length"],
    ...[...judged.map(({ name }) => name), "valid", "reasons", "replay", ...(models ? ["model"] : [])],
  ];
  return { "search.csv": [header, ...rows] };
}
