import { quote } from "../../base/problems.js";
import { normalizeName, SEPARATORS_AND_SPACE, type Separator, splitCells } from "../csv/cells.js";
import { DecimalParser } from "../csv/decimals.js";
import { counted, errorAt } from "../messages.js";
import { readLines } from "../stream/lines.js";
import type { Source } from "../stream/source.js";
import { inMs, type TimeUnit } from "../time-units.js";
import { curveThrough, type Latencies, type Point } from "./curve.js";

const LINES_MAX = 100_000;

interface Header {
  readonly separator: Separator;
  readonly value: number;
  readonly percentile: number;
}

export function hgrmHeaderIn(text: string): Header | undefined {
  for (const separator of SEPARATORS_AND_SPACE) {
    const names = splitCells(text, separator)?.map(normalizeName) ?? [];
    const [value, percentile] = [names.indexOf("value"), names.indexOf("percentile")];
    if (value !== -1 && percentile !== -1) return { separator, value, percentile };
  }
  return undefined;
}

/** HdrHistogram's table of percentiles, in columns or as CSV, alone or amid a load generator's output. */
export async function readHgrm(source: Source, unit: TimeUnit | undefined): Promise<Latencies> {
  const { path } = source;
  const points: Point[] = [];
  const decimals = new DecimalParser(path);
  let header: Header | undefined;
  let [skippedCount, lastLine] = [0, 1];
  const isComplete = (): boolean => points.at(-1)?.[0] === 100;

  for await (const lines of readLines(source)) {
    for (const { text, line } of lines) {
      const refuse = (message: string): Error => errorAt(path, line, message);
      if (line > LINES_MAX) throw refuse(`the file is over the limit of ${counted(LINES_MAX, "line")}.`);
      const found = /percentile/i.test(text) ? hgrmHeaderIn(text) : undefined;
      if (found !== undefined && header !== undefined) throw refuse("a second histogram starts here. Keep one.");
      header ??= found;
      if (found !== undefined || /^[\s"]*#/.test(text)) continue;
      const cells = header === undefined ? [] : (splitCells(text, header.separator) ?? []);
      if (header === undefined || (isComplete() && !/^[\d.,]+$/.test(cells[header.percentile] ?? ""))) {
        skippedCount++;
        continue;
      }
      const valueMs = inMs(decimals.parse(cells[header.value] ?? "", line, "Value"), unit ?? "ms");
      const fraction = decimals.parse(cells[header.percentile] ?? "", line, "Percentile");
      if (fraction > 1) throw refuse(`the percentile ${quote(fraction)} is over 1. Write it as a fraction, like 0.99.`);
      const percent = Number((100 * fraction).toPrecision(14));
      const [percentBefore, beforeMs] = points.at(-1) ?? [0, 0];
      if (percent < percentBefore || valueMs < beforeMs)
        throw refuse("the row is below the one before it. Sort the rows.");
      points.push([percent, valueMs]);
      lastLine = line;
    }
  }
  if (header === undefined) throw errorAt(path, 1, "no header names the columns Value and Percentile.");
  if (!isComplete()) throw errorAt(path, lastLine, "the table ends before the percentile 1.0. It is cut short.");
  decimals.finish();
  const notices = [
    `Read ${path} as an HdrHistogram table: ${counted(points.length, "row")} in ${unit ?? "ms (assumed: unit sets another)"}.`,
  ];
  if (skippedCount > 0) notices.push(`Skipped ${counted(skippedCount, "line")} around the table in ${path}.`);
  return { percentiles: curveThrough(points), notices };
}
