import { wordsOf } from "./csv/cells.js";

export const NS_PER_UNIT = { s: 1e9, ms: 1e6, us: 1e3, ns: 1 };
export type TimeUnit = keyof typeof NS_PER_UNIT;

const SPELLINGS: ReadonlyArray<[TimeUnit, RegExp]> = [
  ["s", /^(s|secs?|seconds?)$/i],
  ["ms", /^(ms|msecs?|millis|milliseconds?)$/i],
  ["us", /^([u\u00b5\u03bc](s|secs?)|micros|microseconds?)$/i],
  ["ns", /^(ns|nsecs?|nanos|nanoseconds?)$/i],
];

export function unitNamed(word: string): TimeUnit | undefined {
  return SPELLINGS.find(([, spelling]) => spelling.test(word))?.[0];
}

/** The unit that ends a name such as `time_ms`, `timeMs` or `Time (ms)`. Only a whole word counts, not the `us` of `status`. */
export function unitEnding(name: string): TimeUnit | undefined {
  return unitNamed(wordsOf(name).at(-1) ?? "");
}

/** The unit anywhere in a column's name, as in `usec_latency` or `Time (ms since start)`. A rate such as `ops/s` has none. */
export function unitInName(name: string): TimeUnit | undefined {
  if (/(\/|(\b|_)per[\s_]?)(s|sec|second)\W*$/i.test(name)) return undefined;
  // Before the end of a name, "us" and "s" are more often a country and a plural.
  const inner = wordsOf(name).filter((word) => word !== "us" && word !== "s" && word !== "second");
  const bracketed = /[([](\p{L}+)/u.exec(name)?.[1] ?? "";
  return unitEnding(name) ?? [bracketed, ...inner].map(unitNamed).find((unit) => unit !== undefined);
}

export function inMs(amount: number, unit: TimeUnit): number {
  return unit === "s" ? amount * 1000 : amount / (NS_PER_UNIT.ms / NS_PER_UNIT[unit]);
}

/** Splits `12.5 ms` into its digits and its unit. A cell with no unit is returned whole, as `digits`. */
export function splitUnit(cell: string): { digits: string; unit: TimeUnit | undefined } {
  const start = cell.search(/(?<=[\d\s.])\p{L}+$/u);
  const unit = start === -1 ? undefined : unitNamed(cell.slice(start));
  return { digits: unit === undefined ? cell : cell.slice(0, start).trim(), unit };
}
