import { formatInstant, formatNumber, formatSpan } from "../base/format.js";
import type { AttemptTrace, RequestTrace, RequestTraces } from "../metrics/result-schema.js";
import { LATENCY_PARTS } from "../metrics/tail.js";
import { type Chart, INK, swatch } from "./charts/frame.js";
import { rowChart } from "./charts/row-charts.js";
import { type Content, html, type Markup } from "./markup.js";
import { charts, folded, paragraphs, type Section, table } from "./page.js";
import { describeAttempt, type Span, spansOf, tierSpansOf } from "./request-trace-spans.js";
import { colourOfPart } from "./run-charts.js";
import { PART_NAMES } from "./run-text.js";

const DRAWN_MAX = 10;
const UNFOLDED = 2;
/** An attempt that outlasts its request is cut off at this multiple of the request's latency. */
const AXIS_TIMES_MAX = 1.3;
const OUTCOME_WORDS: Readonly<Record<string, string>> = { timedOut: "timed out", open: "still open" };

const wordsFor = (outcome: string): string => OUTCOME_WORDS[outcome] ?? outcome;

interface Row {
  readonly label: string;
  readonly note: string;
  readonly spans: readonly Span[];
  readonly cancelMs: number | null;
}

function rowsOf(trace: RequestTrace, axisEndMs: number): Row[] {
  const attempts = trace.attempts.map((attempt) => {
    const { outcome, endMs, cancelMs } = attempt;
    const note = wordsFor(outcome) + (endMs !== null && endMs > axisEndMs ? ` at ${formatSpan(endMs)}` : "");
    return { label: describeAttempt(attempt), note, spans: spansOf(attempt, trace), cancelMs };
  });
  const tier = { label: "cache tier", note: "", spans: tierSpansOf(trace), cancelMs: null };
  if (tier.spans.length === 0) return attempts;
  return trace.operation === "read" ? [tier, ...attempts] : [...attempts, tier];
}

function waterfall(trace: RequestTrace, title: string): Chart {
  const { operation, key, client, startMs, latencyMs, outcome } = trace;
  const axisEndMs = latencyMs > 0 ? AXIS_TIMES_MAX * latencyMs : Number.POSITIVE_INFINITY;
  const rows = rowsOf(trace, axisEndMs);
  const shownOf = ({ spans }: Row): Span[] => spans.filter(({ fromMs }) => fromMs < axisEndMs);
  const isCut = ({ spans }: Row): boolean => spans.some(({ toMs }) => toMs > axisEndMs);
  const isCancelShown = ({ cancelMs }: Row): boolean => cancelMs !== null && cancelMs <= axisEndMs;
  const used = LATENCY_PARTS.filter((part) => rows.flatMap(shownOf).some((span) => span.part === part));
  const cancelMark = (x: number, y: number): Markup =>
    html`<path d="M${x - 4} ${y - 4}l8 8m0 -8l-8 8" stroke="${INK}" stroke-width="2"/>`;
  const cutMark = (x: number, y: number): Markup => html`<path d="M${x + 1} ${y - 6}l7 6l-7 6z" fill="${INK}"/>`;
  return rowChart(
    {
      title: `${title}: ${formatNumber(latencyMs)} ms`,
      subtitle: `${operation} of key ${key} by ${client}, at ${formatInstant(startMs)}`,
      x: { label: "Time since the request began (ms)", isTight: rows.some(isCut) },
      marks: [{ at: latencyMs, label: wordsFor(outcome), kind: "limit" }],
      rows,
    },
    [
      ...used.map((part) => swatch(PART_NAMES[part], colourOfPart(part))),
      ...(rows.some(isCancelShown) ? [{ label: "cancel sent", key: cancelMark(4, 0) }] : []),
      ...(rows.some(isCut) ? [{ label: "goes on", key: cutMark(0, 0) }] : []),
    ],
    ({ spans }) => spans.map(({ toMs }) => Math.min(toMs, axisEndMs)),
    (row, x, middle) => [
      shownOf(row).map(
        ({ name, part, fromMs, toMs }) =>
          html`<rect x="${x(fromMs)}" y="${middle - 8}" width="${Math.max(1.5, x(toMs) - x(fromMs))}" height="16" fill="${colourOfPart(part)}"><title>${name}: ${formatNumber(toMs - fromMs)} ms</title></rect>`,
      ),
      isCancelShown(row) && cancelMark(x(row.cancelMs as number), middle),
      isCut(row) && cutMark(x(axisEndMs), middle),
    ],
  );
}

function describeChoice({ choice, server: last, via }: AttemptTrace): string {
  const chosen = via?.[0] ?? last;
  return choice
    .map(({ server, score, feedbackAgeMs }) => {
      const heard = feedbackAgeMs === null ? "never heard from" : `heard ${formatNumber(feedbackAgeMs)} ms before`;
      return `${server}${server === chosen ? " (chosen)" : ""}: ${score === null ? "" : `score ${formatNumber(score)}, `}${heard}`;
    })
    .join("; ");
}

function drawn(traces: readonly RequestTrace[], name: string, from: number, to: number): Content {
  const titled = traces.slice(from, to).map((trace, index) => ({ trace, title: `${name} ${from + index + 1}` }));
  const choices = titled.flatMap(({ trace, title }) =>
    trace.attempts
      .filter(({ choice }) => choice.length > 1)
      .map((attempt) => [`${title}, ${attempt.kind}`, describeChoice(attempt)]),
  );
  return [
    charts(...titled.map(({ trace, title }) => waterfall(trace, title))),
    choices.length > 0 && table(["Choice", "What the client knew"], choices, [0, 1]),
  ];
}

export function requestTraceSection({ slowest, sample }: RequestTraces = { slowest: [], sample: [] }): Section | false {
  const method =
    "Each row is one attempt. The network's time is split evenly between the two directions. trace-events.json has every trace, for Perfetto.";
  return (
    slowest.length > 0 && {
      heading: "Request traces",
      body: [
        paragraphs([method], "muted"),
        drawn(slowest, "Slowest", 0, UNFOLDED),
        slowest.length > UNFOLDED && folded("The next slowest", drawn(slowest, "Slowest", UNFOLDED, DRAWN_MAX)),
        folded("A random sample", drawn(sample, "Sample", 0, DRAWN_MAX)),
      ],
    }
  );
}
