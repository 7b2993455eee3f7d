import { InputError, type Problem, printable } from "../../base/problems.js";
import { SEPARATOR_NAMES } from "../../inputs/csv/cells.js";
import type { DecimalMark } from "../../inputs/csv/decimals.js";
import { counted } from "../../inputs/messages.js";
import { readTextFile } from "../../inputs/text-file.js";
import { type OfflineRequest, type RowProblem, validateRequest } from "../instance.js";
import { findHeader, type Header } from "./header.js";
import { decimalMarkOf, parseServers, parseTime } from "./numbers.js";
import { type Row, readRows } from "./rows.js";

const FILE_BYTES_MAX = 32 * 2 ** 20;

export interface RequestList {
  /** In the file's order. */
  readonly requests: readonly OfflineRequest[];
  /** Tells the user what was read and what was skipped. */
  readonly notice: string;
}

/** Reads CSV with the columns release_ms, processing_ms and servers. Throws an InputError that names file and line. */
export function readRequestList(path: string): RequestList {
  const text = readTextFile(path, { where: "request list" }, undefined, FILE_BYTES_MAX);
  const header = findHeader(text, path);
  const rows = readRows(text, header, path);
  if (rows.length === 0) {
    throw new InputError([{ where: `${path}:${header.line}`, message: "no request follows the header. Add a row." }]);
  }
  const mark = decimalMarkOf(rows, header.separator, path);
  const requests: OfflineRequest[] = [];
  const problems: Problem[] = [];
  for (const row of rows) {
    const result = requestOf(row, mark);
    if ("message" in result) problems.push({ where: `${path}:${row.line}`, ...result });
    else requests.push(result);
  }
  if (problems.length > 0) throw new InputError(problems);
  return { requests, notice: describe(path, requests, header, mark) };
}

function requestOf(row: Row, mark: DecimalMark): OfflineRequest | RowProblem {
  const releaseMs = parseTime(row.release_ms, mark);
  if (typeof releaseMs === "string") return { field: "release_ms", message: releaseMs };
  const processingMs = parseTime(row.processing_ms, mark);
  if (typeof processingMs === "string") return { field: "processing_ms", message: processingMs };
  const servers = parseServers(row.servers);
  if (typeof servers === "string") return { field: "servers", message: servers };
  const request = { releaseMs, processingMs, servers };
  return validateRequest(request) ?? request;
}

function describe(path: string, requests: readonly OfflineRequest[], header: Header, mark: DecimalMark): string {
  const servers = new Set<number>();
  for (const request of requests) for (const server of request.servers) servers.add(server);
  const otherColumnCount = header.columnCount - Object.keys(header.positionOf).length;
  const details = [
    `separated by ${SEPARATOR_NAMES[header.separator]}`,
    mark === "," && "decimal commas",
    header.titleCount > 0 && `${counted(header.titleCount, "line")} above the header skipped`,
    otherColumnCount > 0 && `${counted(otherColumnCount, "other column")} ignored`,
  ];
  const what = `${counted(requests.length, "request")} on ${counted(servers.size, "server")}`;
  return `Read ${what} from ${printable(path)} (${details.filter(Boolean).join("; ")}).`;
}
