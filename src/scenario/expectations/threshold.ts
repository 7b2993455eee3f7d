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
  readonly unit: Unit;
}

/** The unit in which a limit was written. `size` is one of it, as a result gives the figure. */
export interface Unit {
  /** Empty for a bare number that is no time. */
  readonly name: string;
  readonly size: number;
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
  const isDuration = isTime(path) && divisorPath === undefined;
  if (digits !== undefined) {
    const unit = percent ? { name: "%", size: 0.01 } : { name: isDuration ? "ms" : "", size: 1 };
    // Rounding makes 0.07% exactly 7 / 10,000, and not 0.0007000000000000001.
    return { ...threshold, unit, limit: Number((Number(digits.replaceAll("_", "")) * unit.size).toPrecision(15)) };
  }
  if (isDuration) {
    const error = validateQuantity(DURATION, written);
    if (error !== undefined) return error;
    const name = /\p{L}+$/u.exec(written)?.[0] as string;
    return { ...threshold, unit: { name, size: toMs(`1${name}`) }, limit: toMs(written) };
  }
  return `${quote(written)} is not a number. Write it with a point for decimals, and no unit but %.`;
}

/** The threshold of an expectation as a result words it, which may end with a group or a time. */
export function thresholdIn(expected: string): Threshold | undefined {
  const threshold = parseThreshold(expected.replace(/([<>=].*?) (?:for|in|from|to) .*$/s, "$1"));
  return typeof threshold === "string" ? undefined : threshold;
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
