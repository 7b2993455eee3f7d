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
  const words = name.replace(/([a-z])(?=[A-Z][a-z])/g, "$1 ").match(/\p{L}+/gu);
  return unitNamed(words?.at(-1) ?? "");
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
