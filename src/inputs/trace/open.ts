import { InputError } from "../../base/problems.js";
import { isText } from "../stream/encoding.js";
import { headOf } from "../stream/line-reader.js";
import type { Source } from "../stream/source.js";
import { columnsIn } from "./header.js";
import { readKeyList } from "./key-list.js";
import { findLayout } from "./layout.js";
import { looksLikeOracleGeneral, readOracleGeneral } from "./oracle-general.js";
import { TableReading } from "./table.js";
import type { TraceOptions, TraceReading } from "./trace.js";

/** Settles the format from the start of the file. Nothing is open until the records are read. */
export function openTrace(source: Source, options: TraceOptions): TraceReading {
  const reading = readingOf(source, options);
  const isTable = reading.format === "csv" || reading.format === "meta";
  if (!isTable && columnsIn(options.columns ?? {}).length > 0) {
    const message = `${source.path} is read as ${reading.format}, which has no columns to choose. Remove columns.`;
    throw new InputError([{ ...source.referrer, message }]);
  }
  return reading;
}

function readingOf(source: Source, options: TraceOptions): TraceReading {
  const { format } = options;
  if (format === "oracle-general" && isText(source.start) && source.start.length > 0) {
    throw source.refusal("it is text, and an oracleGeneral trace is binary. Set the format to auto.");
  }
  if (!isText(source.start)) {
    const isOracleGeneral = looksLikeOracleGeneral(source.start);
    if (format === "oracle-general" || (format === "auto" && isOracleGeneral))
      return readOracleGeneral(source, options);
    if (isOracleGeneral) throw source.refusal(`it is binary, and a ${format} trace is text. Set the format to auto.`);
    // Text with a stray zero byte is left to the line reader, which can say where.
    if (!/^[\t-\r -~]{16}/.test(source.start.toString("latin1"))) {
      throw source.refusal("it is neither text nor an oracleGeneral trace. Export it as CSV.");
    }
  }
  const head = headOf(source);
  const layout = format === "keys" ? undefined : findLayout(head, options, source.path);
  return layout === undefined ? readKeyList(source, head, options) : new TableReading(source, layout, options);
}
