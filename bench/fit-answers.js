// Whether `fit` followed by `search` gives answers that hold on the cluster that was measured.

import { fit, search } from "../dist/index.js";
import { printRow, report } from "./harness.js";
import { dashboardOf, drawCluster, ms, runVirtual } from "./known-clusters.js";

/** The fit was developed against draws 1 and 2. */
const DRAW = Number(process.env.DRAW ?? 3);
const CLUSTERS = Number(process.env.CLUSTERS ?? 40);
const SAFE_SHARE_MIN = 38 / 40;
/** In a run at the measured peak. The true cluster judges with runs twenty times as long. */
const REQUESTS = 2000;
const JUDGING_TIMES = 20;

function questionsOf({ limitFactor, growth }, rows, peakRate) {
  const limitMs = limitFactor * rows.at(-1).read_p99_ms;
  const [settledMs, lengthMs] = [10 * limitMs, (1000 * REQUESTS) / peakRate];
  const setOf = (crash, times) => ({
    duration: ms(settledMs + times * lengthMs),
    "clients.timeout": ms(4 * limitMs),
    "clients.retries": { attempts: 3 },
    "clients.ejection": { after: 3 },
    faults: [{ at: "1ms", crash }],
    expect: [{ that: `operations.read.latencyMs.p99 < ${ms(limitMs)}`, from: ms(settledMs) }],
  });
  const rate = `${Math.round(growth * peakRate)}/s`;
  return [
    {
      ...{ goal: "most", path: "workload.rate", range: [peakRate / 2, 5 * peakRate].map(Math.round), unit: "/s" },
      setAt: (times) => setOf("server-1", times),
    },
    {
      ...{ goal: "least", path: "servers.count", range: [6, 72], unit: "" },
      setAt: (times) => ({ ...setOf("a.servers", times), "workload.rate": rate }),
    },
  ];
}

const settingOf = ({ unit }, amount) => (unit ? `${amount}${unit}` : amount);

async function holds(truth, question, amount) {
  const set = { ...question.setAt(JUDGING_TIMES), seed: 9001, [question.path]: settingOf(question, amount) };
  const { validity, expectations } = await runVirtual(truth, set);
  return validity.valid && expectations.every(({ verdict }) => verdict === "met");
}

async function trueLimitOf(truth, question) {
  let [good, bad] = question.goal === "most" ? question.range : question.range.toReversed();
  while (Math.abs(good - bad) > Math.max(1, 0.02 * good)) {
    const middle = Math.round((good + bad) / 2);
    if (await holds(truth, question, middle)) good = middle;
    else bad = middle;
  }
  return good;
}

async function answerOf(scenario, truth, question, limit, options) {
  const { goal, path, range } = question;
  const set = question.setAt(1);
  const {
    found,
    models = [],
    runs,
  } = await search(scenario, {
    ...options,
    set,
    [goal]: { [path]: range.map((end) => settingOf(question, end)) },
  });
  if (found === null) return { text: "declined", isSafe: true, isDeclined: true };
  const amount = Number.parseFloat(found[path]);
  const ends = [amount, ...models.flatMap(({ alone }) => (alone ? Number.parseFloat(alone[path]) : []))];
  const isSafe = await holds(truth, question, amount);
  const isInRange = Math.min(...ends) <= limit && limit <= Math.max(...ends);
  const text = `${amount} of ${limit}${isSafe ? "" : ", **unsafe**"} (${Math.min(...ends)} to ${Math.max(...ends)}, ${runs} runs)`;
  return { text, isSafe, isInRange, error: Math.abs(amount / limit - 1) };
}

const KINDS = ["with CPU", "without CPU"];
const contains = ([least, most], value) => least <= value && value <= (most ?? value);

/** Fits one cluster with and without its CPU, and has the true cluster judge the answers. */
export async function outcomesOf(cluster, options = {}) {
  const { known, truth, label } = cluster;
  const { rows, capacity, peakRate } = await dashboardOf(cluster);
  const questions = questionsOf(cluster, rows, peakRate);
  const limits = [];
  for (const question of questions) limits.push(await trueLimitOf(truth, question));
  const outcomes = [];
  for (const kind of KINDS) {
    const to = kind === "with CPU" ? rows : rows.map(({ cpu: _cpu, ...row }) => row);
    const { scenario, verdict, ranges, wallSeconds } = await fit(known, { ...options, to });
    const answers = [];
    for (const [position, question] of questions.entries())
      answers.push(await answerOf(scenario, truth, question, limits[position], options));
    const inRange = {
      capacity: contains(ranges.capacity, capacity),
      delay: contains(ranges.delayMs, Number.parseFloat(truth.network.delay)),
      "most traffic": answers[0].isInRange,
      "least servers": answers[1].isInRange,
    };
    outcomes.push({ kind, verdict, answers, inRange });
    const range = ranges.capacity.map((end) => (end === null ? "more" : (end / capacity).toFixed(2))).join(" to ");
    printRow(label, kind, `${verdict}, ${wallSeconds} s`, range, ...answers.map(({ text }) => text));
  }
  return outcomes;
}

export function reportOutcomes(outcomes) {
  for (const kind of KINDS) {
    const list = outcomes.filter((outcome) => outcome.kind === kind);
    const countOf = (test) => list.filter(test).length;
    const mayDecline = kind === "without CPU";
    const safe = countOf(({ answers }) => answers.every((one) => one.isSafe && (mayDecline || !one.isDeclined)));
    report(`${kind}, 95% are safe`, `${safe} of ${list.length}`, safe >= SAFE_SHARE_MIN * list.length);
    for (const range of Object.keys(list[0].inRange)) {
      const [held, stated] = [(held) => held, (held) => held !== undefined].map((test) =>
        countOf(({ inRange }) => test(inRange[range])),
      );
      report(`${kind}, 90% of the ranges of ${range} hold the truth`, `${held} of ${stated}`, held >= 0.9 * stated);
    }
    const errors = list.flatMap(({ answers }) => answers.map(({ error = 1 }) => error));
    const median = errors.sort((first, second) => first - second)[Math.floor(errors.length / 2)];
    const figures = `${(100 * median).toFixed(1)}%. Poor fits: ${countOf(({ verdict }) => verdict === "poor")}`;
    if (mayDecline) console.log(`          ${kind}, the median answer's distance from the true limit: ${figures}`);
    else report(`${kind}, the median answer is within 20% of the true limit`, figures, median <= 0.2);
  }
}

export async function fitAnswers() {
  const outcomes = [];
  printRow("Cluster", "", "Fit", "Capacity, over the true one", "Most traffic", "Least servers");
  for (let index = 0; index < CLUSTERS; index++) outcomes.push(...(await outcomesOf(drawCluster(DRAW, index))));
  reportOutcomes(outcomes);
}
