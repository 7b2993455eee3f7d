import { quote } from "../../base/problems.js";
import { BAD_QUOTE, filledCountOf, normalizeName, SEPARATORS, type Separator, splitCells } from "../csv/cells.js";
import { DecimalParser } from "../csv/decimals.js";
import { counted, errorAt, listed, noticeOfTitles } from "../messages.js";
import { inMs, splitUnit, type TimeUnit, unitEnding } from "../time-units.js";
import { MEASURED_FIGURES, type MeasuredFigure, type Measurement, type Measurements } from "./measurement.js";

type Field = MeasuredFigure | "threads" | "rate";

/** Matched against a column's name without its case, punctuation, unit of time and the word "latency". */
const NAMES: Readonly<Record<Field, RegExp>> = {
  threads: /^(threads|concurrency|connections)$/,
  rate: /^(offered|target)?rate((ops|reqs?|requests)?(per)?(s|sec|second)|rps|qps)?$/,
  throughput:
    /^(throughput((ops|reqs?|requests)?(per)?(s|sec|second)|rps|qps)?|rps|qps|(ops|reqs?|requests)(per)?(s|sec|second))$/,
  mean: /^(mean|avg|average)$/,
  p50: /^(p50|median|50th(percentile)?)$/,
  p95: /^(p95|95th(percentile)?)$/,
  p99: /^(p99|99th(percentile)?)$/,
  p999: /^(p999|999th(percentile)?)$/,
};
const UNTIMED: readonly Field[] = ["threads", "rate", "throughput"];
const EXPECTED = "threads or rate, and any of throughput, mean_ms, p50_ms, p95_ms, p99_ms and p999_ms";

interface Column {
  readonly name: string;
  readonly field: Field | undefined;
  readonly unit: TimeUnit | undefined;
}

function columnOf(name: string): Column {
  const fieldNamed = (text: string): Field | undefined =>
    (Object.keys(NAMES) as Field[]).find((field) => NAMES[field].test(normalizeName(text).replace("latency", "")));
  const whole = fieldNamed(name);
  const unit = whole === undefined ? unitEnding(name) : undefined;
  if (unit === undefined) return { name, field: whole, unit };
  const field = fieldNamed(name.replace(/\p{Lu}?\p{Ll}*\P{L}*$|\p{Lu}+\P{L}*$/u, ""));
  return { name, field: UNTIMED.includes(field as Field) ? undefined : field, unit };
}

function headerIn(text: string): { separator: Separator; columns: Column[] } | undefined {
  return SEPARATORS.map((separator) => ({
    separator,
    columns: (splitCells(text, separator) ?? []).map(columnOf),
  })).find(({ columns }) => columns.filter(({ field }) => field !== undefined).length >= 2);
}

const isData = (text: string): boolean => !/^[\s"]*(#|```)|^[\s",;|]*$/.test(text);

/** A CSV file with a row for each load that was tried. */
export function readMeasurementTable(path: string, text: string): Measurements {
  const lines = text.split("\n").flatMap((one, index) => (isData(one) ? { text: one, line: index + 1 } : []));
  const headerAt = lines.findIndex((one) => headerIn(one.text) !== undefined);
  const top = lines[headerAt];
  if (top === undefined) {
    const message = `expected a header with the columns ${EXPECTED}; or the output of YCSB, wrk2 or redis-benchmark --csv.`;
    throw errorAt(path, lines[0]?.line ?? 1, message);
  }
  const { separator, columns } = headerIn(top.text) as NonNullable<ReturnType<typeof headerIn>>;
  const twice = columns.find(
    ({ field }, index) => field && columns.findIndex((other) => other.field === field) < index,
  );
  if (twice !== undefined)
    throw errorAt(path, top.line, `${quote(twice.name)} gives ${twice.field} a second time. Keep one column.`);
  const decimals = new DecimalParser(path, separator);

  const parseCell = (cell: string, { name, field, unit: columnUnit }: Column, line: number): number => {
    if (UNTIMED.includes(field as Field)) return decimals.parse(cell.replace(/\s*\/s$/, ""), line, name);
    const { digits, unit = columnUnit } = splitUnit(cell);
    if (unit === undefined)
      throw errorAt(path, top.line, `has no unit. Name the column ${field}_ms, or ${field}_us.`, name);
    return inMs(decimals.parse(digits, line, name), unit);
  };
  const body = lines.slice(headerAt + 1).filter((one) => one.text.trim() !== top.text.trim());
  const rows = body.map(({ text: row, line }): Measurement => {
    const cells = splitCells(row, separator);
    if (cells === undefined) throw errorAt(path, line, BAD_QUOTE);
    const namedCount = filledCountOf(columns.map(({ name }) => name));
    if (filledCountOf(cells) > namedCount || cells.length < namedCount) {
      const message = `has ${counted(cells.length, "cell")}, but the header has ${namedCount}. Write decimals with a point, and leave a cell empty if it was not measured.`;
      throw errorAt(path, line, message);
    }
    const values = new Map(
      columns.flatMap((column, index) =>
        column.field && cells[index] ? [[column.field, parseCell(cells[index], column, line)]] : [],
      ),
    );
    const figures = Object.fromEntries(
      MEASURED_FIGURES.flatMap((figure) => (values.has(figure) ? [[figure, values.get(figure)]] : [])),
    );
    return { where: `${path}:${line}`, threads: values.get("threads"), rate: values.get("rate"), figures };
  });
  decimals.finish();
  if (rows.length === 0) throw errorAt(path, top.line, "has no rows under its header.");
  const ignored = columns.flatMap(({ name, field }) => (field === undefined && name !== "" ? name : []));
  const notices = [
    ...noticeOfTitles(path, lines.slice(0, headerAt)),
    `Read ${counted(rows.length, "row")} from ${path}.`,
  ];
  if (ignored.length > 0) notices.push(`Ignored the columns ${listed(ignored)}. A fit uses ${EXPECTED}.`);
  return { rows, notices };
}
