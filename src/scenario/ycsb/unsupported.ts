import { quote } from "../../base/problems.js";
import type { Properties } from "./properties.js";

const ZIPFIAN_CONSTANT = 0.99;
/** YCSB's other workloads, which share little with the core one but the names of a few properties. */
const OTHER_CLASSES = /(^|\.)(TimeSeries|Rest|ConstantOccupancy|ClosedEconomy)Workload$/i;

const isOn = (value: string): boolean => !/^false$/i.test(value);
const isNot = (usual: number) => (value: string) => Number.parseFloat(value) !== usual;

/** Properties of YCSB and its forks that cannot be ignored without changing the workload. */
const UNSUPPORTED: ReadonlyArray<[name: RegExp, applies: (value: string) => boolean, reason: string]> = [
  [/^mixgraph$/, isOn, "it takes keys, sizes and mix from RocksDB's MixGraph model. Replay a trace of it instead."],
  [/^dotransactions$/, (value) => !isOn(value), "it asks for the load phase. Use insertproportion to run inserts."],
  [/^batch\.?size$/, (value) => Number(value) > 1, "every operation is sent alone. Remove it."],
  [/^[\w.]+proportion$/, isNot(0), "there is no such operation. Correct the name, or set it to 0."],
  [
    /^zipf(ian)?[._]?(constant|const|theta|alpha|exponent|skew)$/,
    isNot(ZIPFIAN_CONSTANT),
    `YCSB's zipfian is fixed at ${ZIPFIAN_CONSTANT}. Remove it, and use --set workload.keys.distribution.zipf=EXPONENT.`,
  ],
];

/** Adds a problem for each property left unread that changes what the workload means. */
export function refuseUnsupported(properties: Properties): void {
  for (const name of properties.unused().map((spelling) => spelling.toLowerCase())) {
    const value = properties.peek(name) as string;
    const [, , reason] = UNSUPPORTED.find(([pattern, applies]) => pattern.test(name) && applies(value)) ?? [];
    if (reason !== undefined) properties.refuse(name, `${quote(value)} cannot be honoured: ${reason}`);
  }
  const workloadClass = properties.peek("workload") ?? "";
  if (OTHER_CLASSES.test(workloadClass)) {
    properties.refuse("workload", `${quote(workloadClass)} cannot be honoured: only YCSB's core workload is run.`);
  }
}

/** Notices for properties that are accepted, but behave differently here than in YCSB. */
export function noticesOfDifferences(file: string, properties: Properties): string[] {
  const notices: string[] = [];
  const workloadClass = properties.text("workload");
  if (workloadClass !== undefined && !/(^|\.)core(workload)?$/i.test(workloadClass)) {
    notices.push(`${file} names the class ${workloadClass}, but is run as YCSB's core workload.`);
  }
  if (!isOn(properties.peek("readallfields") ?? "true")) {
    notices.push(`${file} has readallfields=false, but a read here returns the whole record and not one field.`);
  }
  if (!/^hashed$/i.test(properties.peek("insertorder") ?? "hashed")) {
    notices.push(`${file} has an insertorder that is not hashed, but the ring hashes every key.`);
  }
  return notices;
}
