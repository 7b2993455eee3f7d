import { InputError, quote } from "../../base/problems.js";
import { amountOf, BANDWIDTH, DURATION, type Measure, RATE, SIZE, validateQuantity } from "../../base/units.js";
import { parsePath } from "../../scenario/overrides.js";

const MEASURES = [DURATION, RATE, SIZE, BANDWIDTH];
const PLAIN_NUMBER = /^\d[\d_]*(\.\d+)?(e[+-]?\d+)?$|^\.\d+$/i;
/** A range that starts at 0 goes on from this share of its end, since ratios cannot step away from 0. */
const FIRST_SHARE = 0.001;

export type Value = number | string;

export interface Range {
  readonly path: string;
  readonly where: string;
  /** Both are in `unit`, which is "" for a plain number. */
  readonly low: number;
  readonly high: number;
  readonly unit: string;
}

/** Reads `PATH=LOW..HIGH`. */
export function parseRange(flag: string, assignment: string): Range {
  const where = `${flag} ${assignment}`;
  const refuse = (message: string): never => {
    throw new InputError([{ where, message }]);
  };
  const [path, ...ends] = (/^([^=]*)=(.+?)\.\.(.+)$/.exec(assignment) ?? []).slice(1).map((part) => part.trim());
  const [lowText, highText] = ends;
  if (path === undefined || lowText === undefined || highText === undefined)
    return refuse(`expected PATH=LOW..HIGH, as in ${flag} servers.count=3..24.`);
  if (parsePath(path) === undefined) refuse(`${quote(path)} is not a field. Use a dotted path, such as servers.count.`);
  const measure = MEASURES.find((one) => ends.some((end) => validateQuantity(one, end) === undefined));
  const wrong = ends.find((end) => !PLAIN_NUMBER.test(end));
  if (measure === undefined && wrong !== undefined)
    refuse(`${quote(wrong)} is not a number, or a quantity such as 4ms, 5000/s or 1GB. Neither end may be negative.`);
  const problem = measure && ends.map((end) => validateQuantity(measure, end)).find(Boolean);
  if (problem) refuse(problem);

  const amount = (text: string): number => (measure ? amountOf(measure, text) : Number(text.replaceAll("_", "")));
  const unit = measure ? unitOf(measure, amount(lowText) > 0 ? lowText : highText) : "";
  const [low, high] = ends.map((end) => Number((amount(end) / (measure?.units[unit] ?? 1)).toPrecision(12))) as [
    number,
    number,
  ];
  if (!(low < high && Number.isFinite(high)))
    refuse(`the range is empty: ${lowText} is not below ${highText}. Put the lower end first.`);
  return { path, where, low, high, unit };
}

function unitOf({ units }: Measure, text: string): string {
  const written = text.replaceAll(" ", "").replace("\u03bc", "µ");
  return Object.keys(units)
    .filter((unit) => written.endsWith(unit))
    .sort((first, second) => second.length - first.length)[0] as string;
}

export function valueAtAmount({ unit }: Range, amount: number): Value {
  return unit === "" ? amount : `${amount}${unit}`;
}

/** The amounts that a search may try, from the lowest. Neighbours differ by about `precision`, or by 1 if they are whole. */
export function amountsIn({ low, high }: Range, precision: number, isWhole: boolean): number[] {
  const first = low || (isWhole ? 1 : FIRST_SHARE * high);
  const steps = Math.ceil(Math.log(high / first) / Math.log1p(precision));
  const digits = Math.ceil(1.3 - Math.log10(precision));
  const between = Array.from({ length: steps }, (_, step) => {
    const amount = Number((first * (high / first) ** (step / steps)).toPrecision(digits));
    return isWhole ? Math.round(amount) : amount;
  });
  return [...new Set([low, ...between.filter((amount) => amount > low && amount < high), high])];
}
