import { quote } from "../../base/problems.js";
import { NS_PER_TRACE_UNIT, type TraceTimeUnit } from "./time-unit.js";

const PART_DIGITS = 9;
const PART = 10 ** PART_DIGITS;
const WHOLE_DIGITS_MAX = 24;
const DECIMAL = /^[+-]?(?=[.,]?\d)(\d*)(?:[.,](\d*))?(?:e([+-]?\d{1,2}))?$/i;
const ISO_DATE = /^(\d{4}-\d\d-(\d\d))[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/;

/** A time in three parts of up to 15, 9 and 9 digits, each of which a double holds exactly. */
export interface Timestamp {
  readonly billions: number;
  readonly units: number;
  readonly billionths: number;
  /** A date is in seconds, whatever the trace's unit. */
  readonly isDate: boolean;
}

/** The timestamp, or why the cell is not one. */
export function parseTimestamp(cell: string): Timestamp | string {
  const [, whole, fraction = "", exponent] = DECIMAL.exec(cell) ?? [];
  if (whole === undefined) return parseDate(cell);
  if (exponent === undefined) return timestampOf(cell, whole, fraction);
  const shift = Number(exponent);
  if (shift > fraction.length) {
    return `${quote(cell)} has lost digits, as in a spreadsheet. Export the column again, as text or whole numbers.`;
  }
  const digits = "0".repeat(Math.max(0, -shift)) + whole + fraction;
  const point = whole.length + Math.max(0, shift);
  return timestampOf(cell, digits.slice(0, point), digits.slice(point));
}

/** The parts are subtracted first, so the size of the timestamps costs no precision. */
export function nsBetween(from: Timestamp, to: Timestamp, unit: TraceTimeUnit): number {
  const unitNs = NS_PER_TRACE_UNIT[to.isDate ? "s" : unit];
  const units = (to.billions - from.billions) * PART + (to.units - from.units);
  return units * unitNs + (to.billionths - from.billionths) / (PART / unitNs);
}

export function wholeUnitsOf({ billions, units }: Timestamp): number {
  return billions * PART + units;
}

function timestampOf(cell: string, whole: string, fraction: string): Timestamp | string {
  if (whole.length > WHOLE_DIGITS_MAX) return `${quote(cell)} is too large for a time.`;
  const sign = cell[0] === "-" ? -1 : 1;
  return {
    billions: sign * Number(whole.slice(0, -PART_DIGITS)),
    units: sign * Number(whole.slice(-PART_DIGITS)),
    billionths: sign * billionthsOf(fraction),
    isDate: false,
  };
}

/** Rounded, since a program that prints all of a double's digits writes 0.3 as 0.2999999999999999889. */
function billionthsOf(fraction: string): number {
  return fraction === "" ? 0 : Math.round(Number(`0.${fraction}`) * PART);
}

function parseDate(cell: string): Timestamp | string {
  const [, date, day, time, fraction = "", zone = "Z"] = ISO_DATE.exec(cell) ?? [];
  const offset = /\d/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}` : "Z";
  const epochMs = Date.parse(`${date}T${time}${offset}`);
  // The parser would take 30 February for a day in March.
  if (Number.isNaN(epochMs) || new Date(`${date}`).getUTCDate() !== Number(day)) {
    return `${quote(cell)} is not a time. Write it like 1234.5, with no unit or grouping, or like 2024-01-31T12:00:00Z.`;
  }
  return { billions: 0, units: epochMs / 1000, billionths: billionthsOf(fraction), isDate: true };
}
