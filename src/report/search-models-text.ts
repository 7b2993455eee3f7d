import { plural } from "../base/format.js";
import type { Search } from "../experiment/search/result.js";
import { COSTLIEST_READS } from "../scenario/fitted-models.js";

type Values = NonNullable<Search["found"]>;

/** Models whose answers are closer than this share leave little to narrow. */
const NARROW_SHARE = 0.1;

const textOf = (values: Values): string => String(Object.values(values)[0]);
const amountOf = (values: Values): number => Number.parseFloat(textOf(values));

/** The most wanted of the answers that the models give alone. Undefined if none has one. */
export function boldestOf({ goal, models = [] }: Search): Values | undefined {
  const answers = models
    .flatMap(({ alone }) => (alone ? [alone] : []))
    .sort((first, second) => amountOf(first) - amountOf(second));
  return answers.at(goal === "least" ? 0 : -1);
}

function whatToMeasure({ scenario: { fit }, models = [] }: Search): string {
  if (models.some(({ name, decides }) => decides && name === COSTLIEST_READS))
    return "To narrow that, measure the CPU time of one write, put it in the scenario as servers.writeService, and fit again.";
  const { cpu, to } = (fit as NonNullable<typeof fit>).measured;
  return cpu
    ? `To narrow that, measure latency at a load well above ${to}, and fit again.`
    : `To narrow that, add the servers' CPU utilization at ${to} to the measurements, and fit again.`;
}

/** What the doubt of a fitted scenario means for the answer. */
export function describeModels(search: Search): string[] {
  const { goal, found, models, ranges } = search;
  if (models === undefined) return [];
  const all = `all ${plural(models.length, "model")} that match the measurements`;
  if (goal === "over")
    return found ? [`Its figures are those of the fit's best model, and it holds under ${all}.`] : [];
  const boldest = boldestOf(search);
  if (boldest === undefined) return found ? [`It holds under ${all}.`] : [];
  const { low, high } = ranges[0] as Search["ranges"][number];
  const beyond = amountOf(boldest) === (goal === "most" ? high : low) ? " or beyond" : "";
  const [best] = models;
  const byBest = best?.alone ? ` The best model alone gives about ${textOf(best.alone)}.` : "";
  if (found === null)
    return [
      `The measurements cannot decide this: under another model that matches them, ${textOf(boldest)}${beyond} would do.${byBest} ${whatToMeasure(search)}`,
    ];
  const decider = models.find(({ decides }) => decides)?.name;
  const gap = (amountOf(boldest) / amountOf(found) - 1) * (goal === "most" ? 1 : -1);
  return [
    `It holds under ${all}. The most cautious of them, "${decider}", ran the fresh seeds.`,
    gap > 0
      ? `The real cluster's ${goal} may be anywhere between ${textOf(found)} and ${textOf(boldest)}${beyond}.${byBest}${gap > NARROW_SHARE ? ` ${whatToMeasure(search)}` : ""}`
      : "",
  ];
}
