import * as z from "zod";
import { toPerMs } from "../../../base/units.js";
import type { ClusterSettings } from "../../../model/cluster/settings.js";
import type { Arrivals } from "../../../model/workload/settings.js";
import { capacityPerMs } from "../../demand.js";
import { number, rate, text } from "../../schema/fields.js";
import { defineVerb } from "../verb.js";

const THREADS = /^([1-9]\d{0,4}) ?threads?$/;

function arrivalsOf(load: string | number, settings: ClusterSettings): Arrivals {
  if (typeof load === "number") return { kind: "open", ratePerMs: load * capacityPerMs(settings) };
  const threads = THREADS.exec(load)?.[1];
  if (threads === undefined) return { kind: "open", ratePerMs: toPerMs(load) };
  return { kind: "closed", threads: Number(threads), throttlePerMs: null };
}

export const setLoad = defineVerb({
  name: "setLoad",
  description: "Sets a load such as 0.8, a rate such as 2000/s, or `8 threads`.",
  value: z.union([rate(), text("8 threads").regex(THREADS), number({ min: 0, max: 1e6 })]),
  takes: "setting",
  label: "load set to %",
  onset: "load",
  check(fault, { settings }) {
    const { requests, skew, inFlightMax } = settings.workload;
    if (requests !== null) return [["setLoad", "needs a run with a duration, and no trace or number of requests."]];
    const arrivals = arrivalsOf(fault.setLoad, settings);
    const isImpossible = arrivals.kind === "closed" && (skew !== null || arrivals.threads > inFlightMax);
    return [["setLoad", isImpossible && "threads need no skew, and room in workload.inFlightMax."]];
  },
  apply: (fault, _affected, cluster) =>
    cluster.override({ arrivals: arrivalsOf(fault.setLoad, cluster.directory.settings) }),
});
