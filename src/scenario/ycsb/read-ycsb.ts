import { closestTo, InputError } from "../../base/problems.js";
import type { Override } from "../overrides.js";
import { Properties } from "./properties.js";
import { noticesOfDifferences, refuseUnsupported } from "./unsupported.js";

/** Each operation, its property, and the weight that YCSB gives it when the file does not. */
const PROPORTIONS = [
  ["read", "readproportion", 0.95],
  ["update", "updateproportion", 0.05],
  ["insert", "insertproportion", 0],
  ["scan", "scanproportion", 0],
  ["readModifyWrite", "readmodifywriteproportion", 0],
] as const;
const REQUEST_DISTRIBUTIONS = ["uniform", "zipfian", "latest", "sequential", "hotspot", "exponential"] as const;

/** Sets a scenario field, unless the value is undefined. Errors point to the first of the properties that is present. */
type SetField = (field: string, value: unknown, ...properties: string[]) => void;

/** Translates a YCSB workload file into scenario fields. The scenario's own schema then checks their ranges. */
export function readYcsb(file: string, text: string): { overrides: Override[]; notices: string[] } {
  const properties = new Properties(file, text);
  const overrides: Override[] = [];
  const set: SetField = (field, value, ...names) => {
    if (value !== undefined) overrides.push({ path: field.split("."), value, where: properties.whereIs(...names) });
  };
  const hasRecordCount = setKeys(properties, set);
  setOperations(properties, set);
  setValues(properties, set);
  setLengthAndLoad(properties, set);
  refuseUnsupported(properties);

  if (properties.problems.length > 0) throw new InputError(properties.problems);
  if (properties.usedCount === 0) {
    const message = "has no YCSB properties. Expected lines such as recordcount=1000 and readproportion=0.5.";
    throw new InputError([{ where: `${file}:1`, message }]);
  }
  const notices = [`Read ${file} as a YCSB workload: ${properties.usedCount} properties used.`];
  if (!hasRecordCount) notices.push(`${file} gives no recordcount, so the scenario's number of keys stands.`);
  notices.push(...noticesOfDifferences(file, properties), ...noticeOfIgnored(file, properties));
  return { overrides, notices };
}

function setKeys(properties: Properties, set: SetField): boolean {
  const count = properties.number("recordcount") || undefined;
  set("workload.keys.count", count, "recordcount");
  set("workload.keys.start", properties.number("insertstart") ?? 0, "insertstart");
  set("workload.keys.span", properties.number("insertcount"), "insertcount");

  const field = "workload.keys.distribution";
  const distribution = properties.choice("requestdistribution", REQUEST_DISTRIBUTIONS) ?? "uniform";
  const options = {
    hotspot: { keys: "hotspotdatafraction", operations: "hotspotopnfraction" },
    exponential: { percentile: "exponential.percentile", fraction: "exponential.frac" },
  };
  if (distribution === "hotspot" || distribution === "exponential") {
    set(field, { [distribution]: {} }, "requestdistribution");
    for (const [key, name] of Object.entries(options[distribution])) {
      set(`${field}.${distribution}.${key}`, properties.number(name), name);
    }
  } else set(field, distribution, "requestdistribution");
  return count !== undefined;
}

function setOperations(properties: Properties, set: SetField): void {
  set("workload.mix", {}, ...PROPORTIONS.map(([, name]) => name));
  for (const [kind, name, usual] of PROPORTIONS) set(`workload.mix.${kind}`, properties.number(name) ?? usual, name);
  // YCSB has no deleteproportion, but many of its forks do.
  set("workload.mix.delete", properties.number("deleteproportion"), "deleteproportion");
  set("workload.scanLength", {});
  set("workload.scanLength.min", properties.number("minscanlength"), "minscanlength");
  set("workload.scanLength.max", properties.number("maxscanlength"), "maxscanlength");
  const distribution = properties.choice("scanlengthdistribution", ["uniform", "zipfian"]);
  set("workload.scanLength.distribution", distribution, "scanlengthdistribution");
}

function setValues(properties: Properties, set: SetField): void {
  const field = "workload.values.fields";
  set("workload.values", { fields: {} });
  set(`${field}.count`, properties.number("fieldcount"), "fieldcount");
  set(`${field}.size`, withUnit(properties.number("fieldlength"), "B"), "fieldlength");
  set(`${field}.minSize`, withUnit(properties.number("minfieldlength"), "B"), "minfieldlength");
  const distribution = properties.choice("fieldlengthdistribution", ["constant", "uniform", "zipfian"]);
  set(`${field}.distribution`, distribution, "fieldlengthdistribution");
  set(`${field}.writeAll`, properties.flag("writeallfields"), "writeallfields");
}

/** To YCSB, 0 means "no limit" in each of these. */
function setLengthAndLoad(properties: Properties, set: SetField): void {
  const requests = properties.number("operationcount") || undefined;
  const limit = withUnit(properties.number("maxexecutiontime") || undefined, "s");
  set("requests", requests, "operationcount");
  set(requests === undefined ? "duration" : "timeLimit", limit, "maxexecutiontime");

  const threads = properties.number("threadcount");
  const target = withUnit(properties.number("target") || undefined, "/s");
  set("workload.threads", threads, "threadcount");
  set(threads === undefined ? "workload.rate" : "workload.throttle", target, "target");
}

function withUnit(amount: number | undefined, unit: string): string | undefined {
  return amount === undefined ? undefined : `${amount}${unit}`;
}

function noticeOfIgnored(file: string, properties: Properties): string[] {
  const absent = [...properties.asked].filter((name) => properties.text(name) === undefined);
  const ignored = properties.unused().map((name) => {
    const meant = closestTo(name, absent);
    return meant === undefined ? name : `${name} (did you mean ${meant}?)`;
  });
  return ignored.length === 0 ? [] : [`Ignored in ${file}: ${ignored.join(", ")}.`];
}
