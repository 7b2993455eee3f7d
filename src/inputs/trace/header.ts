import { quote, suggestAmong } from "../../base/problems.js";
import { filledCountOf, normalizeName, SEPARATORS_AND_SPACE, type Separator, splitCells } from "../csv/cells.js";
import { NUMBER } from "../csv/decimals.js";
import { errorAt } from "../messages.js";
import type { Line } from "../stream/lines.js";
import { type TimeUnit, unitInName, unitNamed } from "../time-units.js";
import type { Column, TraceColumns } from "./trace.js";

const LINES_SEARCHED_MAX = 100;

/** Normalised column names. If a header has several for one role, the first in this list is used. */
const USUAL_NAMES = {
  key: ["key", "anonymizedkey", "objid", "objectid", "lbn", "lba", "id"],
  size: ["size", "sizebytes", "valuesize", "objsize", "objectsize", "bytes"],
  time: ["time", "timestamp", "optime", "ts"],
  operation: ["op", "operation", "opcode", "command", "cmd"],
  count: ["opcount"],
};
type Role = keyof typeof USUAL_NAMES;

const TIME_WITH_UNIT = /^(?:timestamp|optime|time|ts)(?:unix|epoch)?(?:in)?(.+?)(?:since.*)?$/;
const SIZE_WITH_UNIT = /^(value|obj|object)?size(in)?([kmg]?i?b|(kilo|mega)?bytes)$/;
const SIZE_UNITS: ReadonlyArray<[unit: string, ending: RegExp]> = [
  ["kB", /(kb|kilobytes)$/],
  ["KiB", /kib$/],
  ["MB", /(mb|megabytes)$/],
  ["MiB", /mib$/],
  ["GB", /gb$/],
  ["GiB", /gib$/],
];

/** Column positions, from 0. */
export type Positions = { readonly key: readonly number[] } & { readonly [Name in Exclude<Role, "key">]?: number };

export interface Header {
  readonly line: number;
  readonly separator: Separator;
  /** The column names, without trailing empty ones. */
  readonly names: readonly string[];
}

export function columnsIn({ key = [], size, time, operation }: TraceColumns): Column[] {
  return [key, size, time, operation].flat().filter((column) => column !== undefined);
}

/** Of the lines above the first row of numbers, the one with the most recognised column names. */
export function findHeader(head: readonly Line[], columns: TraceColumns): Header | undefined {
  const asked = columnsIn(columns).filter((column) => typeof column === "string");
  let best: Header | undefined;
  let bestScore = 0;
  for (const [index, { text, line }] of head.slice(0, LINES_SEARCHED_MAX).entries()) {
    for (const separator of SEPARATORS_AND_SPACE) {
      const cells = splitCells(text, separator) ?? [];
      const names = cells.slice(0, filledCountOf(cells));
      const below = splitCells(head[index + 1]?.text ?? text, separator) ?? cells;
      if (names.some((name) => NUMBER.test(name) && !asked.includes(name))) {
        // A title may hold a number too, but is not as wide as what follows it.
        if (separator !== " " && (best !== undefined || names.length === filledCountOf(below))) return best;
        continue;
      }
      // A sentence may well have "key" or "time" in it, and so may a list of keys.
      if (separator === " " && (names.length !== below.length || /[,;|\t]/.test(text))) continue;
      if (names.length === 1 && !isLoneHeader(head, index, names[0] as string)) continue;
      const usualCount = (Object.keys(USUAL_NAMES) as Role[]).filter((role) => usualIn(names, role) !== -1).length;
      const score = usualCount + 2 * asked.filter((name) => namedIn(names, name) !== -1).length;
      if (score > bestScore) [best, bestScore] = [{ line, separator, names }, score];
    }
  }
  return best;
}

function isLoneHeader(head: readonly Line[], index: number, name: string): boolean {
  return !/[,;|\t]/.test(name) && head.slice(0, index).every(({ text }) => /\S\s+\S|sep=/i.test(text));
}

/** Locates the columns that the user chose, and finds the rest by their usual names. There may be no key yet. */
export function positionsIn({ line, names }: Header, columns: TraceColumns, path: string): Positions {
  const locate = (column: Column): number => (typeof column === "number" ? column - 1 : namedIn(names, column));
  const positionOf = (column: Column, role: Role): number => {
    const position = locate(column);
    if (position >= 0 && position < names.length) return typeof column === "number" ? position : unique(position);
    const fix =
      typeof column === "number" ? `The header has ${names.length}.` : suggestAmong(column, names.slice(0, 50));
    throw errorAt(path, line, `there is no column ${quote(column)}. ${fix}`, `columns.${role}`);
  };
  const unique = (position: number): number => {
    const name = names[position] as string;
    if (names.filter((other) => normalizeName(other) === normalizeName(name)).length === 1) return position;
    throw errorAt(path, line, `two columns are named ${quote(name)}. Rename one, or give its position in columns.`);
  };
  const taken = columnsIn(columns).map(locate);
  const free = names.map((name, position) => (taken.includes(position) ? "" : name));
  const find = (role: Role, column?: Column): number | undefined => {
    if (column !== undefined) return positionOf(column, role);
    const position = usualIn(free, role);
    return position === -1 ? undefined : unique(position);
  };

  const keyColumns = [columns.key ?? []].flat();
  const key =
    keyColumns.length > 0 ? keyColumns.map((column) => positionOf(column, "key")) : [find("key") ?? []].flat();
  return {
    key,
    size: find("size", columns.size),
    time: find("time", columns.time),
    operation: find("operation", columns.operation),
    count: find("count"),
  };
}

/** The unit in the name of a time column, which may run on from its usual name as in `timestampms`. */
export function timeUnitOfColumn(name: string): TimeUnit | undefined {
  const runOn = TIME_WITH_UNIT.exec(normalizeName(name))?.[1] ?? "";
  // The "s" of `timestamps` is a plural.
  return unitInName(name) ?? (runOn === "s" ? undefined : unitNamed(runOn));
}

/** The unit that ends the name of a size column, as a key of `SIZE.units`. */
export function sizeUnitOfColumn(name: string): string {
  return SIZE_UNITS.find(([, ending]) => ending.test(normalizeName(name)))?.[0] ?? "B";
}

function namedIn(names: readonly string[], wanted: string): number {
  if (normalizeName(wanted) === "") return names.indexOf(wanted);
  return names.findIndex((name) => normalizeName(name) === normalizeName(wanted));
}

function usualIn(names: readonly string[], role: Role): number {
  const simple = names.map(normalizeName);
  const exact = USUAL_NAMES[role].map((usual) => simple.indexOf(usual)).find((position) => position !== -1);
  if (exact !== undefined) return exact;
  if (role === "size") return simple.findIndex((name) => SIZE_WITH_UNIT.test(name));
  return role === "time" ? simple.findIndex((name) => unitNamed(TIME_WITH_UNIT.exec(name)?.[1] ?? "")) : -1;
}
