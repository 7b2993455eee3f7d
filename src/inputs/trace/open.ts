import { InputError } from "../../base/problems.js";
import { errorAt } from "../messages.js";
import { readHead, ZERO_BYTE } from "../stream/lines.js";
import type { Source } from "../stream/source.js";
import { lastLineOf } from "../text-file.js";
import { columnsIn } from "./header.js";
import { readKeyList } from "./key-list.js";
import { findLayout } from "./layout.js";
import { looksLikeOracleGeneral, readOracleGeneral } from "./oracle-general.js";
import { looksLikeRedisMonitor, RedisMonitorReader } from "./redis-monitor.js";
import { TableReader } from "./table.js";
import type { TraceOptions, TraceReader } from "./trace.js";

/** Detects the format from the start of the file. The file stays closed until the records are read. */
export async function openTrace(source: Source, options: TraceOptions): Promise<TraceReader> {
  const reader = await chooseReader(source, options);
  const isTable = reader.format === "csv" || reader.format === "meta";
  if (!isTable && columnsIn(options.columns ?? {}).length > 0) {
    const message = `${source.path} is read as ${reader.format}, which has no columns to choose. Remove columns.`;
    throw new InputError([{ ...source.referrer, message }]);
  }
  return reader;
}

async function chooseReader(source: Source, options: TraceOptions): Promise<TraceReader> {
  const isText = !source.startText.includes("\0");
  const { format } = options;
  if (format === "oracle-general" && isText && source.start.length > 0) {
    throw source.error("it is text, and an oracleGeneral trace is binary. Set the format to auto.");
  }
  if (!isText) {
    const isOracleGeneral = looksLikeOracleGeneral(source.start);
    if (format === "oracle-general" || (format === "auto" && isOracleGeneral))
      return readOracleGeneral(source, options);
    if (isOracleGeneral) throw source.error(`it is binary, and a ${format} trace is text. Set the format to auto.`);
  }
  const raw = source.start.toString("latin1");
  // ASCII with a zero byte in it is damaged text. In a short file, the zero could otherwise pass for UTF-16.
  if (/^[\t-\r -~]{16}/.test(raw) && raw.includes("\0")) {
    throw errorAt(source.path, lastLineOf(raw.slice(0, raw.indexOf("\0"))), ZERO_BYTE);
  }
  if (!isText) throw source.error("it is neither text nor an oracleGeneral trace. Export it as CSV.");
  // This comes before any lines are read, because a line with a large value is over the usual limit on length.
  if (format === "redis-monitor" || (format === "auto" && looksLikeRedisMonitor(source.startText)))
    return new RedisMonitorReader(source, options);
  const head = await readHead(source);
  const layout = format === "keys" ? undefined : findLayout(head, options, source.path);
  return layout === undefined ? readKeyList(source, head, options) : new TableReader(source, layout, options);
}
