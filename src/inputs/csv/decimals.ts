import { quote } from "../../base/problems.js";
import { errorAt } from "../messages.js";
import type { Separator } from "./cells.js";

export type DecimalMark = "." | ",";

export const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;
/** 1,234 is about one in some places, and over a thousand in others. */
const MAY_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

interface Sighting {
  readonly cell: string;
  readonly line: number;
  readonly field: string | undefined;
}

export function markIn(cell: string): DecimalMark | undefined {
  if (cell.includes(".")) return ".";
  return cell.includes(",") ? "," : undefined;
}

/** The number, or why the cell is not one. A data frame may have written 512 as 512.0, or as 5.120e+02. */
export function parseWholeNumber(cell: string, max: number): number | string {
  let value = Number.NaN;
  // With three zeros it could be thousands.
  if (/^\d+([.,]00?)?$/.test(cell)) value = Number.parseInt(cell, 10);
  else {
    const [, fraction = "", exponent] = /^\d(?:\.(\d+))?e\+?(\d+)$/i.exec(cell) ?? [];
    const hasAllDigits = Number(exponent) <= fraction.length;
    if (hasAllDigits) value = Number(cell);
  }
  if (value > max) return `${quote(value)} is over the limit of ${max.toLocaleString("en-US")}.`;
  if (Number.isInteger(value)) return value;
  return `${quote(cell)} is not a whole number in full. Write it like 1234, with no unit or grouping.`;
}

/**
 * Holds a file to one decimal mark as its numbers go by. Either mark is read as a decimal one, and `conclude` throws
 * if nothing in the whole file showed that it does not group thousands.
 */
export class DecimalParser {
  /** The mark of the first number that can be read in only one way. */
  settled: DecimalMark | undefined;
  private readonly first: Partial<Record<DecimalMark, Sighting>> = {};
  private doubt: Sighting | undefined;

  constructor(
    private readonly path: string,
    private readonly separator?: Separator,
  ) {}

  /** Takes evidence from a cell that matches `NUMBER`. */
  see(cell: string, line: number, field?: string): void {
    const mark = markIn(cell);
    if (mark === undefined) return;
    this.first[mark] ??= { cell, line, field };
    if (this.settled !== undefined) return;
    if (!MAY_BE_THOUSANDS.test(cell)) this.settled = mark;
    // Semicolons come from places where a point may group thousands. Nothing else casts doubt on a point.
    else if (mark === "," || this.separator === ";") this.doubt ??= { cell, line, field };
  }

  /** As `see`, and throws once the file has used both marks. */
  check(cell: string, line: number, field?: string): void {
    this.see(cell, line, field);
    const { ".": point, ",": comma } = this.first;
    if (point === undefined || comma === undefined) return;
    const other = markIn(cell) === "." ? comma : point;
    const message =
      `${quote(cell)} and ${quote(other.cell)} on line ${other.line} use different marks. ` +
      "Write decimals with a point, and thousands with no separator.";
    throw errorAt(this.path, line, message, field);
  }

  /** The value of a cell that must be a number, and not a negative one. */
  amount(cell: string, line: number, field?: string): number {
    const value = NUMBER.test(cell) ? Number(cell.replace(",", ".")) : Number.NaN;
    if (!(value >= 0 && Number.isFinite(value))) {
      const cause = value < 0 ? "is negative." : "is not a number. Write it like 1234.5, with no grouping.";
      throw errorAt(this.path, line, `${quote(cell)} ${cause}`, field);
    }
    this.check(cell, line, field);
    return value;
  }

  conclude(): DecimalMark {
    if (this.settled !== undefined || this.doubt === undefined) return this.settled ?? ".";
    const { line, field, cell } = this.doubt;
    const message =
      `${quote(cell)} may be a decimal or thousands, and no other number settles which. ` +
      `Write ${cell}0 or ${cell.replace(/[.,]/, "")}.`;
    throw errorAt(this.path, line, message, field);
  }
}
