import { isDeepStrictEqual } from "node:util";
import { valueAt } from "../base/json-path.js";
import type { Catalogue } from "../model/cluster/catalogue.js";
import { hardwareOf, stallRatioOf } from "../model/cluster/settings.js";
import { capacityPerMs } from "./demand.js";
import type { ScenarioDocument } from "./document.js";
import type { FittedModel } from "./schema/fit.js";
import type { Scenario } from "./schema/scenario.js";
import { toClusterSettings } from "./to-settings.js";

// The models in a fitted scenario's `fit` section: other hardware that matches the same measurements.

export const PATHS_OF_MODEL = {
  slots: "servers.slots",
  service: "servers.service",
  writeService: "servers.writeService",
  stalls: "servers.stalls",
  delay: "network.delay",
} as const;

/** The name of the model in which writes take as little of the CPU as they can. */
export const COSTLIEST_READS = "costliest reads";

/** The scenario with one model's hardware, and no doubt left about it. */
export function withModel({ fit, ...scenario }: Scenario, index: number): Scenario {
  if (fit === undefined) return scenario;
  const { name: _name, utilization: _utilization, delay, ...servers } = fit.models[index] as FittedModel;
  return {
    ...scenario,
    servers: Object.assign({ ...scenario.servers }, servers),
    network: { ...scenario.network, ...(delay && { delay }) },
  };
}

/** The most requests a second that the healthy cluster can serve, less what its stalls take. */
export function capacityOf(scenario: Scenario, catalogue: Catalogue): number {
  const settings = toClusterSettings(scenario, catalogue);
  return (1000 * capacityPerMs(settings)) / (1 + stallRatioOf(hardwareOf(settings, 0).stalls));
}

/** In the order of the scenario's models. */
export function capacitiesOfModels(scenario: Scenario, catalogue: Catalogue): number[] {
  return (scenario.fit?.models ?? []).map((_, model) => capacityOf(withModel(scenario, model), catalogue));
}

/** How busy the servers are where the work is, so that idle and crashed servers do not count. */
export function workingUtilizationOf(utilizations: readonly number[]): number {
  const sumOf = (power: number): number => utilizations.reduce((sum, share) => sum + share ** power, 0);
  return sumOf(2) / (sumOf(1) || 1);
}

/** Takes from the models each field that the user has since set, so that the user's value holds in all of them. */
export function checkFit(scenario: Scenario, document: ScenarioDocument): { scenario: Scenario; notices: string[] } {
  const { fit } = scenario;
  if (fit === undefined) return { scenario, notices: [] };
  const changed = Object.entries(PATHS_OF_MODEL).filter(([key, path]) => {
    const fitted = valueAt(fit.models, [0, key]);
    const isKept = !document.isSetByFlag(path) && isDeepStrictEqual(fitted, valueAt(scenario, path.split(".")));
    return !isKept && fit.models.some((model) => key in model);
  });
  const models = fit.models.map(
    (model) =>
      Object.fromEntries(Object.entries(model).filter(([key]) => !changed.some(([one]) => one === key))) as FittedModel,
  );
  const notices = [
    fit.verdict === "poor" &&
      "This scenario comes from a poor fit: it does not match the cluster even at the loads that were measured. Do not size by it.",
    changed.length > 0 &&
      `Every model of the fit now takes your ${changed.map(([, path]) => path).join(" and ")}. Fitted fields match the ` +
        "measurements only together. If this is what the measured cluster had, write it before the fit instead.",
  ];
  return { scenario: { ...scenario, fit: { ...fit, models } }, notices: notices.filter((one) => one !== false) };
}

/** Servers that are busier than at the heaviest measured load by more than this factor are far outside what was measured. */
const FAR_FACTOR = 1.25;

/** Says so if the servers were far busier than the model's ever were at a measured load. */
export function noticesOfExtrapolation({ fit }: Scenario, utilization: number, model = 0): string[] {
  const factor = utilization / (fit?.models[model]?.utilization ?? Number.POSITIVE_INFINITY);
  if (fit === undefined || factor <= FAR_FACTOR) return [];
  return [
    `This is far outside what the fit measured: the servers are ${factor.toFixed(1)} times as busy as at its heaviest ` +
      `load, ${fit.measured.to}. A limit that did not show there, such as a disk or a lock, is not in the model.`,
  ];
}
