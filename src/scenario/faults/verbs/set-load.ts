import * as z from "zod";
import { formatCount, formatExactly } from "../../../base/format.js";
import { toPerMs } from "../../../base/units.js";
import type { ClusterSettings } from "../../../model/cluster/settings.js";
import type { Arrivals } from "../../../model/workload/settings.js";
import { capacityPerMs } from "../../demand.js";
import { number, rate, text } from "../../schema/fields.js";
import { checkGroup, GROUP } from "../group-option.js";
import { defineVerb } from "../verb.js";

const THREADS = /^([1-9]\d{0,4}) ?threads?$/;
/** A bare number above this, given by hand, is far more likely to be a rate or a count of threads that lacks its unit. */
const LOAD_BY_HAND_MAX = 2;

function arrivalsOf(load: string | number, settings: ClusterSettings): Arrivals {
  if (typeof load === "number") return { kind: "open", ratePerMs: load * capacityPerMs(settings) };
  const threads = THREADS.exec(load)?.[1];
  if (threads === undefined) return { kind: "open", ratePerMs: toPerMs(load) };
  return { kind: "closed", threads: Number(threads), throttlePerMs: null };
}

/** The settings with the workload whose load a fault changes. */
function withWorkloadOf(group: string | undefined, settings: ClusterSettings): ClusterSettings {
  return {
    ...settings,
    workload: settings.clientGroups.find(({ name }) => name === group)?.workload ?? settings.workload,
  };
}

export const setLoad = defineVerb({
  name: "setLoad",
  description: "Sets a load such as 0.8, a rate such as 2000/s, or `8 threads`.",
  value: z.union([rate(), text("8 threads").regex(THREADS), number({ min: 0, max: 1e6 })]),
  takes: "setting",
  options: [GROUP],
  label: "load set to %",
  check({ setLoad: load, group }, directory) {
    const settings = withWorkloadOf(group, directory.settings);
    const { requests, skew, inFlightMax } = settings.workload;
    if (requests !== null) return [["setLoad", "needs a run with a duration, and no trace or number of requests."]];
    const arrivals = arrivalsOf(load, settings);
    const isImpossible = arrivals.kind === "closed" && (skew !== null || arrivals.threads > inFlightMax);
    const apart = settings.clientGroups.filter(({ hasOwnLoad }) => hasOwnLoad);
    const changesNobody = group === undefined && apart.length > 0 && apart.length === settings.clientGroups.length;
    return [
      ["setLoad", isImpossible && "threads need no skew, and room in workload.inFlightMax."],
      ["setLoad", changesNobody && `every group has its own load. Name one, as in group: ${apart[0]?.name}.`],
      checkGroup(group, apart, "clients with its own load"),
    ];
  },
  checkByHand({ setLoad: load, group }, { directory: { settings } }) {
    if (typeof load !== "number" || load <= LOAD_BY_HAND_MAX) return [];
    const perSecond = Math.round(1000 * load * capacityPerMs(withWorkloadOf(group, settings)));
    const meaning = `${formatExactly(load)} times the cluster's capacity, or ${formatCount(perSecond)} requests a second`;
    const threads = Number.isInteger(load) ? ` or ${load} threads` : "";
    return [
      ["setLoad", `a bare ${load} means ${meaning}. Did you mean ${load}/s${threads}? If not, write ${perSecond}/s.`],
    ];
  },
  resolve: ({ setLoad: load, group }, { directory }) => ({
    actors: directory.clients,
    target: group === undefined ? String(load) : `${load} for ${group}`,
    changesLoad: true,
  }),
  apply: ({ setLoad: load, group }, _affected, cluster) =>
    cluster.load.set(group, arrivalsOf(load, withWorkloadOf(group, cluster.directory.settings))),
});
