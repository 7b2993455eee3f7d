import { quote } from "../../base/problems.js";
import { filledCountOf, SEPARATORS_AND_SPACE, type Separator, splitCells } from "../csv/cells.js";
import { NUMBER } from "../csv/decimals.js";
import { errorAt } from "../messages.js";
import type { Line } from "../stream/lines.js";
import { columnsIn, findHeader, type Header, type Positions, positionsIn } from "./header.js";
import type { TraceColumns, TraceOptions } from "./trace.js";

const TWITTER_NAMES = ["time", "key", "key size", "value size", "client", "operation", "TTL"];
const TWITTER_SHAPE = /^\d[\d.,e+-]*\n.*\n\d[\d.e+]*\n\d[\d.e+]*\n.*\n[a-z_]+\n-?\d[\d.e+]*$/i;
const TWITTER_POSITIONS: Positions = { time: 0, key: [1], size: 3, operation: 5 };

/** What stands above the rows. */
interface Top {
  readonly hasHeader: boolean;
  /** Rows come after this line. */
  readonly lastTopLine: number;
  readonly titles: readonly Line[];
}

/** How the rows of a text trace are laid out. */
export interface Layout extends Top {
  readonly format: "twitter" | "meta" | "csv";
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
  if (header !== undefined) return headedLayout(head, header, options, path);
  if (format === "twitter" || (format === "auto" && !isMapped)) {
    const layout = twitterLayout(head);
    if (layout !== undefined || format === "auto") return layout;
    const message = `${quote(head[0].text)} is not a row of a Twitter trace, which is: ${TWITTER_NAMES.join(", ")}.`;
    throw errorAt(path, head[0].line, message);
  }
  const name = columnsIn(columns).find((column) => typeof column === "string");
  if (format === "meta" || name !== undefined || [columns.key ?? []].flat().length === 0) {
    const message =
      `no header names ${name === undefined ? "a key column" : `the column ${quote(name)}`}. ` +
      "Add a header, or give positions from 1 in columns, starting with columns.key.";
    throw errorAt(path, head[0].line, message);
  }
  return numberedLayout(head, columns, path);
}

function headedLayout(head: readonly Line[], header: Header, options: TraceOptions, path: string): Layout {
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
    hasHeader: true,
    lastTopLine: line,
    titles: head.filter((above) => above.line < line),
  };
}

function twitterLayout(head: readonly Line[]): Layout | undefined {
  for (const { text } of head) {
    const separator = SEPARATORS_AND_SPACE.find((candidate) => {
      const cells = rejoinTwitterKey(splitCells(text, candidate) ?? [], candidate);
      return filledCountOf(cells) === TWITTER_NAMES.length && TWITTER_SHAPE.test(cells.join("\n").trimEnd());
    });
    if (separator === undefined) continue;
    const top = topOf(head, separator, TWITTER_NAMES.length);
    return { format: "twitter", separator, names: TWITTER_NAMES, positions: TWITTER_POSITIONS, ...top };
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
