import { quote } from "../../base/problems.js";
import { filledCountOf, normalizeName, SEPARATORS_AND_SPACE, type Separator, splitCells } from "../csv/cells.js";
import { NUMBER } from "../csv/decimals.js";
import { errorAt } from "../messages.js";
import type { Line } from "../stream/lines.js";
import { columnsIn, findHeader, type Header, type Positions, positionsIn } from "./header.js";
import { withLikelyColumns } from "./likely-columns.js";
import type { TraceColumns, TraceOptions } from "./trace.js";

const TWITTER_NAMES = ["time", "key", "key size", "value size", "client", "operation", "TTL"];
const TWITTER_SHAPE = /^\d[\d.,e+-]*\n.*\n\d[\d.e+]*\n\d[\d.e+]*\n.*\n[a-z_]+\n-?\d[\d.e+]*$/i;
const MSR_NAMES = ["Timestamp", "Hostname", "DiskNumber", "Type", "Offset", "Size", "ResponseTime"];

/** Published formats whose columns are fixed, and which have no header. A shape matches a row's cells, one a line. */
const FIXED_FORMATS = [
  {
    format: "msr",
    title: "an MSR Cambridge",
    names: MSR_NAMES,
    shape: /^\d[\d.,e+]*\n.+\n\d[\d.]*\n(read|write)(\n\d[\d.,e+]*){3}$/i,
    positions: { time: 0, key: [1, 2, 4], operation: 3, size: 5 },
  },
  {
    format: "twitter",
    title: "a Twitter",
    names: TWITTER_NAMES,
    shape: TWITTER_SHAPE,
    positions: { time: 0, key: [1], size: 3, operation: 5 },
  },
] as const;
type FixedFormat = (typeof FIXED_FORMATS)[number];

/** What stands above the rows. */
interface Top {
  readonly hasHeader: boolean;
  /** Rows come after this line. */
  readonly lastTopLine: number;
  readonly titles: readonly Line[];
}

/** How the rows of a text trace are laid out. */
export interface Layout extends Top {
  readonly format: "twitter" | "msr" | "meta" | "csv";
  readonly separator: Separator;
  /** One for each column. Empty where the file gives none. */
  readonly names: readonly string[];
  readonly positions: Positions;
}

/** Undefined if the file is not a table, in which case it can only be a list of keys. */
export function findLayout(head: readonly [Line, ...Line[]], options: TraceOptions, path: string): Layout | undefined {
  const { format, columns = {} } = options;
  const isMapped = columnsIn(columns).length > 0;
  const header = findHeader(head, columns);
  const named = FIXED_FORMATS.find((fixed) => fixed.format === format);
  const isOpen = format === "auto" && !isMapped;
  if (header !== undefined) {
    const { line, separator, names } = header;
    const hasMsrNames = MSR_NAMES.every((name, at) => normalizeName(name) === normalizeName(names[at] ?? ""));
    const top = { hasHeader: true, lastTopLine: line, titles: head.filter((above) => above.line < line) };
    if (hasMsrNames && (isOpen || format === "msr"))
      return { format: "msr", separator, names, positions: FIXED_FORMATS[0].positions, ...top };
    return completed(headedLayout(header, top, options, path), head, options, path);
  }
  if (isOpen) return fixedLayout(head, FIXED_FORMATS);
  if (named !== undefined) {
    const layout = fixedLayout(head, [named]);
    if (layout !== undefined) return layout;
    const message = `${quote(head[0].text)} is not a row of ${named.title} trace, which is: ${named.names.join(", ")}.`;
    throw errorAt(path, head[0].line, message);
  }
  const name = columnsIn(columns).find((column) => typeof column === "string");
  if (format === "meta" || name !== undefined || [columns.key ?? []].flat().length === 0) {
    const message =
      `no header names ${name === undefined ? "a key column" : `the column ${quote(name)}`}. ` +
      "Add a header, or give positions from 1 in columns, starting with columns.key.";
    throw errorAt(path, head[0].line, message);
  }
  return completed(numberedLayout(head, columns, path), head, options, path);
}

function completed(layout: Layout, head: readonly [Line, ...Line[]], options: TraceOptions, path: string): Layout {
  const { separator, names, hasHeader, lastTopLine } = layout;
  const body = head.filter(({ line }) => line > lastTopLine);
  const rows = body.map(({ text }) => splitCells(text, separator) ?? []);
  const line = hasHeader ? lastTopLine : (body[0] ?? head[0]).line;
  return { ...layout, positions: withLikelyColumns(layout.positions, { path, line, names, rows }, options) };
}

function headedLayout(header: Header, top: Top, options: TraceOptions, path: string): Layout {
  const { format, columns = {} } = options;
  const { line, separator, names } = header;
  const positions = positionsIn(header, columns, path);
  if (format === "meta" && positions.count === undefined) {
    throw errorAt(path, line, 'there is no column "op_count", which a Meta trace has. Set the format to csv.');
  }
  const isMeta = format === "meta" || (format === "auto" && positions.count !== undefined);
  return {
    format: isMeta ? "meta" : "csv",
    separator,
    names,
    positions: isMeta ? positions : { ...positions, count: undefined },
    ...top,
  };
}

function fixedLayout(head: readonly Line[], formats: readonly FixedFormat[]): Layout | undefined {
  for (const { text } of head) {
    for (const { format, names, shape, positions } of formats) {
      const separator = SEPARATORS_AND_SPACE.find((candidate) => {
        const cells = rejoinTwitterKey(splitCells(text, candidate) ?? [], candidate);
        return filledCountOf(cells) === names.length && shape.test(cells.join("\n").trimEnd());
      });
      if (separator !== undefined)
        return { format, separator, names, positions, ...topOf(head, separator, names.length) };
    }
  }
  return undefined;
}

/** Twitter's keys may hold unquoted commas. The other columns are fixed in number, so extra cells belong to the key. */
export function rejoinTwitterKey(cells: string[], separator: Separator): string[] {
  const extraCount = filledCountOf(cells) - TWITTER_NAMES.length;
  if (extraCount <= 0 || separator !== ",") return cells;
  const rejoined = cells.toSpliced(1, extraCount + 1, cells.slice(1, extraCount + 2).join(","));
  return TWITTER_SHAPE.test(rejoined.join("\n").trimEnd()) ? rejoined : cells;
}

function numberedLayout(head: readonly [Line, ...Line[]], columns: TraceColumns, path: string): Layout {
  const neededCount = Math.max(...(columnsIn(columns) as number[]));
  // The lower half of the head has no titles. Commas are tried late, because decimal commas also look like separators.
  const rows = head.slice(head.length >> 1);
  const widthsBy = (separator: Separator): number[] =>
    rows.map(({ text }) => filledCountOf(splitCells(text, separator) ?? []));
  const fits = (separator: Separator): boolean =>
    2 * widthsBy(separator).filter((width) => width >= Math.max(2, neededCount)).length > rows.length;
  const separator = (["\t", ";", "|", ",", " "] as const).find(fits) ?? (neededCount === 1 ? "," : undefined);
  if (separator === undefined) {
    const { text, line } = rows[0] as Line;
    throw errorAt(path, line, `${quote(text)} has no column ${neededCount}. Positions count from 1.`, "columns");
  }
  const cellCounts = rows.map(({ text }) => splitCells(text, separator)?.length ?? 0).sort((a, b) => a - b);
  const width = Math.max(neededCount, cellCounts[rows.length >> 1] as number);
  const names = Array<string>(width).fill("");
  const positions = positionsIn({ line: head[0].line, separator, names }, columns, path);
  return { format: "csv", separator, names, positions, ...topOf(head, separator, neededCount) };
}

/**
 * With no header to mark where rows begin, a line is a title only if it could not be a broken row: it has no number
 * where every row has one, or it is a few words and too short for a row.
 */
function topOf(head: readonly Line[], separator: Separator, neededCount: number): Top {
  const table = head.map(({ text }) => splitCells(text, separator) ?? [text]);
  const hasNumber = (cells: string[]): boolean => cells.some((cell) => NUMBER.test(cell));
  const rowsHaveNumbers = table.slice(table.length >> 1).every(hasNumber);
  const isTitle = (cells: string[]): boolean =>
    (rowsHaveNumbers && !hasNumber(cells)) ||
    (filledCountOf(cells) < Math.min(3, neededCount) && /^\W*\p{L}/u.test(cells[0] as string)) ||
    /^\W*sep=/i.test(cells[0] as string);
  const firstRow = table.findIndex((cells) => !isTitle(cells));
  const titles = head.slice(0, Math.max(0, firstRow));
  return { hasHeader: false, lastTopLine: titles.at(-1)?.line ?? 0, titles };
}
