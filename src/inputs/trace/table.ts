import { type InputError, quote } from "../../base/problems.js";
import { SIZE } from "../../base/units.js";
import { BAD_QUOTE, filledCountOf, SEPARATOR_NAMES, splitCells } from "../csv/cells.js";
import { DecimalParser, parseWholeNumber } from "../csv/decimals.js";
import { counted, errorAt, listed, noticeOfTitles } from "../messages.js";
import { type Line, readLines } from "../stream/lines.js";
import type { Source } from "../stream/source.js";
import { TIMESTAMP, unitOfTitles } from "../title-units.js";
import { sizeUnitOfColumn, timeUnitOfColumn } from "./header.js";
import { joinKey, validateKey, validateKeyPart } from "./keys.js";
import { type Layout, rejoinTwitterKey } from "./layout.js";
import { recordsOfLines } from "./line-records.js";
import { kindFinder } from "./operations.js";
import { type ChosenUnit, chooseTimeUnit } from "./time-unit.js";
import { nsBetween, parseTimestamp, type Timestamp, wholeUnitsOf } from "./timestamps.js";
import type { TraceFormat, TraceKind, TraceOptions, TraceReader, TraceRecord } from "./trace.js";

const SIZE_BYTES_MAX = 2 ** 40;
const REPEATS_MAX = 1_000_000;

/** A text trace with columns: Twitter's, Meta's, MSR Cambridge's or any CSV. */
export class TableReader implements TraceReader {
  readonly format: TraceFormat;
  readonly batches: AsyncIterable<TraceRecord[]>;
  private readonly decimals: DecimalParser;
  private readonly findKind: (name: string) => TraceKind | undefined;
  /** Chosen at the first row. */
  private timeUnit: ChosenUnit = { unit: "s" };
  private readonly sizeUnit: string;
  /** The number of the line that is being parsed. */
  private line = 0;
  private origin: Timestamp | undefined;
  /** Coarse timestamps repeat from row to row, so the last one parsed is cached. */
  private lastTime: { cell: string; timeNs: number } | undefined;
  private repeatedHeaderCount = 0;

  constructor(
    private readonly source: Source,
    private readonly layout: Layout,
    private readonly options: TraceOptions,
  ) {
    const { format, names, positions, separator } = layout;
    this.format = format;
    this.decimals = new DecimalParser(source.path, separator);
    this.findKind = kindFinder(options.operations);
    this.sizeUnit = sizeUnitOfColumn(names[positions.size ?? -1] ?? "");
    this.batches = recordsOfLines(readLines(source), (records, line) => this.parseInto(records, line));
  }

  finish(): string[] {
    this.decimals.finish();
    const { path } = this.source;
    const { names, positions, separator, titles } = this.layout;
    const { key, size, time, count } = positions;
    const operation = this.options.everyRowReads ? undefined : positions.operation;
    const from = (position: number): string => (names[position] ? quote(names[position]) : `column ${position + 1}`);
    const { unit, reason } = this.timeUnit;
    const timeUnit = this.origin?.isDate ? "dates" : `${unit}${reason ? ` (${reason}: timeUnit sets another)` : ""}`;
    const used = [
      `key from ${key.map(from).join(" and ")}`,
      size !== undefined && `size from ${from(size)} in ${this.sizeUnit}`,
      time !== undefined && `time from ${from(time)} in ${timeUnit}`,
      operation === undefined ? "every row is a read" : `operation from ${from(operation)}`,
      count !== undefined && `repeats from ${from(count)}`,
      `separated by ${SEPARATOR_NAMES[separator]}`,
      this.decimals.mark === "," && "decimal commas",
    ];
    const taken = [...key, size, time, operation, count];
    const ignored = names.flatMap((name, position) => (taken.includes(position) ? [] : [name || `${position + 1}`]));
    const repeats = this.repeatedHeaderCount;
    return [
      `${path}: ${used.filter(Boolean).join("; ")}.`,
      ...(ignored.length > 0 ? [`Columns ignored in ${path}: ${listed(ignored)}.`] : []),
      ...noticeOfTitles(path, titles),
      ...(repeats > 0 ? [`Skipped ${counted(repeats, "repeat")} of the header in ${path}.`] : []),
    ];
  }

  private parseInto(records: TraceRecord[], { text, line }: Line): void {
    const { size, time, operation, count } = this.layout.positions;
    this.line = line;
    const cells = line > this.layout.lastTopLine ? this.cellsOf(text) : undefined;
    if (cells === undefined) return;
    records.push({
      place: line,
      timeNs: time === undefined ? Number.NaN : this.timeNsOf(cells[time] as string),
      key: this.keyOf(cells),
      sizeBytes: size === undefined ? Number.NaN : this.sizeBytesOf((cells[size] as string).trim()),
      kind: operation === undefined || this.options.everyRowReads ? "read" : this.kindOf(cells[operation] as string),
      count: count === undefined ? 1 : this.wholeNumberOf((cells[count] as string).trim(), "op_count", REPEATS_MAX),
    });
  }

  private error(message: string, field?: string): InputError {
    return errorAt(this.source.path, this.line, message, field);
  }

  /** Undefined for a repeated header, as in files that were joined with cat. */
  private cellsOf(text: string): string[] | undefined {
    const { format, separator, names, hasHeader } = this.layout;
    let cells = splitCells(text, separator);
    if (cells === undefined) throw this.error(BAD_QUOTE);
    if (format === "twitter") cells = rejoinTwitterKey(cells, separator);
    const count = Math.max(filledCountOf(cells), Math.min(cells.length, names.length));
    if (count !== names.length) {
      const fix = count < names.length ? "Complete or remove it." : "Quote any cell that holds the separator.";
      const others = hasHeader ? "the header has" : "the others have";
      throw this.error(`the row has ${counted(count, "cell")} and ${others} ${names.length}. ${fix}`);
    }
    // With a single column, a line that equals the header may be a key.
    if (!hasHeader || count === 1 || names.some((name, position) => cells[position] !== name)) return cells;
    this.repeatedHeaderCount++;
    return undefined;
  }

  private keyOf(cells: readonly string[]): string {
    const parts = this.layout.positions.key.map((position) => cells[position] as string);
    const key = parts.length === 1 ? (parts[0] as string) : joinKey(parts);
    let problem = validateKey(key);
    for (const part of parts) problem ??= validateKeyPart(part);
    if (problem !== undefined) throw this.error(problem, "key");
    return key;
  }

  private timeNsOf(cell: string): number {
    if (cell === this.lastTime?.cell) return this.lastTime.timeNs;
    const timestamp = parseTimestamp(cell.trim());
    if (typeof timestamp === "string") throw this.error(timestamp, "time");
    if (this.origin === undefined && !timestamp.isDate) this.timeUnit = this.timeUnitFor(timestamp, cell);
    this.origin ??= timestamp;
    if (timestamp.isDate !== this.origin.isDate) {
      throw this.error(`${quote(cell)} is not written as the first row's time is. Use numbers or dates.`, "time");
    }
    if (!timestamp.isDate) this.decimals.check(cell.trim(), this.line, "time");
    this.lastTime = { cell, timeNs: nsBetween(this.origin, timestamp, this.timeUnit.unit) };
    return this.lastTime.timeNs;
  }

  private timeUnitFor(first: Timestamp, cell: string): ChosenUnit {
    const { format, names, positions, titles } = this.layout;
    if (this.options.timeUnit !== undefined) return { unit: this.options.timeUnit };
    if (format === "msr") return { unit: "100ns" };
    const fix = "Set timeUnit to s, ms, us, 100ns or ns.";
    const named =
      timeUnitOfColumn(names[positions.time as number] as string) ??
      unitOfTitles(titles, TIMESTAMP, this.source.path, fix);
    const chosen = chooseTimeUnit(wholeUnitsOf(first), named);
    if (typeof chosen === "string") throw this.error(`${quote(cell)} ${chosen}. ${fix}`, "time");
    // Twitter's and Meta's formats are defined in seconds, so that is no assumption.
    return format !== "csv" && chosen.unit === "s" ? { unit: "s" } : chosen;
  }

  private sizeBytesOf(cell: string): number {
    if (cell === "") return Number.NaN;
    if (this.sizeUnit === "B") return this.wholeNumberOf(cell, "size", SIZE_BYTES_MAX);
    const sizeBytes = this.decimals.parse(cell, this.line, "size") * (SIZE.units[this.sizeUnit] as number);
    return this.wholeNumberOf(sizeBytes.toFixed(0), "size", SIZE_BYTES_MAX);
  }

  private wholeNumberOf(cell: string, field: string, max: number): number {
    const value = parseWholeNumber(cell, max);
    if (typeof value === "string") throw this.error(value, field);
    return value;
  }

  private kindOf(cell: string): TraceKind {
    const kind = this.findKind(cell);
    if (kind !== undefined) return kind;
    const fix = "Say in operations whether it is a read, a write or a delete, or set everyRowReads.";
    throw this.error(`${quote(cell)} is not a known operation. ${fix}`, "operation");
  }
}
