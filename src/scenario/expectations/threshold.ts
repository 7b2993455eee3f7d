import { quote } from "../../base/problems.js";
import { DURATION, toMs, validateQuantity } from "../../base/units.js";
import { toThreeDigits } from "../../metrics/merged-histogram.js";
import { judgedValuesAt } from "./judged-values.js";
import { isLatency, isTime } from "./result-fields.js";

const OPERATORS = {
  "<": (value: number, limit: number): boolean => value < limit,
  "<=": (value: number, limit: number): boolean => value <= limit,
  ">": (value: number, limit: number): boolean => value > limit,
  ">=": (value: number, limit: number): boolean => value >= limit,
  "==": (value: number, limit: number): boolean => value === limit,
  "!=": (value: number, limit: number): boolean => value !== limit,
};

const COMPARISON = String.raw`([\w.*-]+)\s*(?:/\s*([\w.*-]+)\s*)?(<=|>=|==|!=|<|>|=)\s*`;
const FORM = new RegExp(String.raw`^${COMPARISON}(\S.*)$`);
/** For the JSON Schema: a comparison, and then the start of a number. */
export const THRESHOLD_PATTERN = String.raw`^\s*${COMPARISON}-?\.?\d`;
const PLAIN_NUMBER = /^(-?(?:\d[\d_]*(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(%?)$/i;

/** Such as `latencyMs.p99 < 50`, or `requests.failed / requests.issued < 1%`. */
export interface Threshold {
  readonly path: string;
  readonly divisorPath: string | undefined;
  readonly operator: keyof typeof OPERATORS;
  readonly limit: number;
}

/** Returns the threshold, or an error message if the text is not one. */
export function parseThreshold(text: string): Threshold | string {
  const [, path, divisorPath, sign, written] = FORM.exec(text.trim()) ?? [];
  if (path === undefined || written === undefined) {
    return `expected a figure, a comparison and a number, as in latencyMs.p99 < 50, but got ${quote(text)}.`;
  }
  if (divisorPath !== undefined && `${path}${divisorPath}`.includes("*")) return "a ratio cannot have a * in it.";
  const threshold = { path, divisorPath, operator: (sign === "=" ? "==" : sign) as Threshold["operator"] };
  const [, digits, percent] = PLAIN_NUMBER.exec(written) ?? [];
  if (digits !== undefined) return { ...threshold, limit: Number(digits.replaceAll("_", "")) / (percent ? 100 : 1) };
  if (isTime(path) && divisorPath === undefined) {
    return validateQuantity(DURATION, written) ?? { ...threshold, limit: toMs(written) };
  }
  return `${quote(written)} is not a number. Write it with a point for decimals, and no unit but %.`;
}

/**
 * With a `*` in the path, every entry must meet the threshold and the worst is reported. A figure with no samples
 * fails. The measured value is infinite if it is the worst that there can be.
 */
export function applyThreshold(threshold: Threshold, figures: unknown): { measured: number | null; isMet: boolean } {
  const { path, divisorPath, operator, limit } = threshold;
  // A latency is judged as it is shown, so that `p50 <= 5` does not fail by the width of a histogram's bucket.
  const shownValuesAt = (at: string): Array<number | null> =>
    judgedValuesAt(figures, at).map((value) => (value !== null && isLatency(at) ? toThreeDigits(value) : value));
  const [divisor] = divisorPath === undefined ? [1] : shownValuesAt(divisorPath);
  const values = shownValuesAt(path);
  if (divisor === Number.POSITIVE_INFINITY) return { measured: divisor, isMet: false };
  if (!divisor || values.length === 0 || values.includes(null)) return { measured: null, isMet: false };
  const worstFirst = (values as number[])
    .map((value) => value / divisor)
    .sort((first, second) => (operator.startsWith("<") ? second - first : first - second));
  const violation = worstFirst.find((value) => !OPERATORS[operator](value, limit));
  return { measured: Number((violation ?? (worstFirst[0] as number)).toPrecision(10)), isMet: violation === undefined };
}
