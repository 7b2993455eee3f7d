import { openSync } from "node:fs";
import { dirname } from "node:path";
import type { tailrace as wire } from "#wire";
import { messageOf } from "../../base/errors.js";
import { makeFolder } from "../../base/file-system.js";
import { InputError } from "../../base/problems.js";
import { LATENCY_PARTS } from "../../metrics/tail.js";
import { OPERATION_KINDS, OUTCOMES } from "../../model/actor/metrics.js";
import { isServer, type Membership, nameOf } from "../../model/cluster/names.js";
import { toCsv } from "./csv.js";
import { StreamFile } from "./stream-file.js";

/** Scripts may read columns by position, so `size_bytes` keeps its place and newer latency parts follow it. */
const SIZE_AFTER_PARTS = 6;
const HEADER = [
  ...["release_ms", "processing_ms", "servers", "client", "operation", "key", "outcome", "server", "latency_ms"],
  ...LATENCY_PARTS.map((part) => `${part}_ms`).toSpliced(SIZE_AFTER_PARTS, 0, "size_bytes"),
];

const toNanosecond = (timeMs: number): number => Math.round(timeMs * 1e6) / 1e6;

/** Writes a CSV row for each request, in the order in which they end. */
export class RequestLog extends StreamFile {
  constructor(
    path: string,
    private readonly membership: Membership,
  ) {
    super(path, create(path));
    this.write(toCsv([HEADER]));
  }

  add(records: readonly wire.RequestRecord[]): void {
    const rows = records.map((record) => [
      toNanosecond(record.startMs),
      toNanosecond(record.workMs),
      record.replicas.map((server) => server + 1).join(" "),
      nameOf(this.membership, record.client),
      OPERATION_KINDS[record.kind],
      record.key,
      OUTCOMES[record.outcome],
      isServer(this.membership, record.server) ? record.server + 1 : null,
      toNanosecond(record.latencyMs),
      ...record.partsMs.map(toNanosecond).toSpliced(SIZE_AFTER_PARTS, 0, record.sizeBytes),
    ]);
    this.write(toCsv(rows));
  }
}

function create(path: string): number {
  try {
    makeFolder(dirname(path));
    return openSync(path, "wx");
  } catch (error) {
    const exists = (error as NodeJS.ErrnoException).code === "EEXIST";
    const cause = exists ? "it already exists" : `cannot be written: ${messageOf(error)}`;
    throw new InputError([{ where: `--requests-csv ${path}`, message: `${cause}. Choose another file.` }]);
  }
}
