import { InputError } from "../../base/problems.js";
import { counted } from "../messages.js";
import { readTextFile } from "../text-file.js";
import type { Measurement, Measurements } from "./measurement.js";
import { readMeasurementTable } from "./table.js";
import { isFromWrk2, readToolOutput } from "./tool-output.js";

const FILE_BYTES_MAX = 4 * 2 ** 20;

export type GivenLoad = Pick<Measurement, "threads" | "rate">;

/**
 * Reads CSV files and tools' outputs. `loads` go, in order, to the measurements that name none, and a single load goes
 * to all of them.
 */
export function readMeasurements(paths: readonly string[], loads: readonly GivenLoad[]): Measurements {
  const files = paths.map((path) => {
    const text = readTextFile(path, { where: `--to ${path}` }, undefined, FILE_BYTES_MAX);
    const output = readToolOutput(path, text);
    // These tools keep a fixed number of requests in flight. Only wrk2 keeps to a rate, which is then its throughput.
    const needsLoad = output !== undefined && !isFromWrk2(text);
    return { ...(output ?? readMeasurementTable(path, text)), needsLoad };
  });
  const hasNoLoad = ({ threads, rate }: Measurement): boolean => (threads ?? rate) === undefined;
  const open = files.flatMap(({ rows }) => rows.filter(hasNoLoad));
  if (loads.length > 0 && (open.length === 0 || (loads.length > 1 && loads.length !== open.length))) {
    const message = `${counted(loads.length, "load")} given, for ${counted(open.length, "measurement")} without one. Give one for each, or one for all.`;
    throw new InputError([{ where: loads[0]?.threads === undefined ? "--rate" : "--threads", message }]);
  }
  let position = 0;
  const rows = files.flatMap(({ rows: read, needsLoad }) =>
    read.map((row) => {
      if (!hasNoLoad(row)) return row;
      const given = loads[Math.min(position++, loads.length - 1)];
      if (given !== undefined) return { ...row, ...given };
      if (!needsLoad && row.figures.throughput !== undefined) return { ...row, rate: row.figures.throughput };
      const message =
        "does not say at what load it was measured. Add --threads N for the test's connections or threads, or --rate N/s.";
      throw new InputError([{ where: row.where, message }]);
    }),
  );
  const notices = files.flatMap((file) => file.notices);
  if (loads.length === 0 && open.length > 0)
    notices.push("Where no load is named, the throughput is taken as the rate that was sent.");
  return { rows, notices };
}
