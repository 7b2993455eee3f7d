import { type LoadedScenario, loadScenario } from "../../scenario/load.js";
import { type Override, parseOverride } from "../../scenario/overrides.js";
import { splitUrl } from "./broker-flags.js";
import { type ScenarioFlags, SHORTHANDS } from "./scenario-flags.js";

export function loadWithFlags(file: string, flags: ScenarioFlags): Promise<LoadedScenario> {
  return loadScenario(file, overridesOf(flags));
}

export function overridesOf(flags: ScenarioFlags): Override[] {
  const overrides: Override[] = (flags.set ?? []).map((assignment) => parseOverride(assignment));
  if (flags.nats !== undefined) {
    overrides.unshift({ path: ["runtime", "kind"], value: "nats", where: "--nats" });
    overrides.push({ path: ["runtime", "nats"], value: splitUrl(flags.nats).bare, where: "--nats" });
  }
  for (const { flag, field } of SHORTHANDS) {
    const value = flags[flag];
    if (value !== undefined) overrides.push(parseOverride(`${field}=${value}`, `--${flag} ${value}`));
  }
  if (flags.expect !== undefined) overrides.push({ path: ["expect"], value: flags.expect, where: "--expect" });
  if (flags.bound) overrides.push({ path: ["diagnostics", "bound"], value: true, where: "--bound" });
  if (flags.workload !== undefined) {
    overrides.push({ path: ["workload", "ycsb"], value: flags.workload, where: `--workload ${flags.workload}` });
  }
  if (flags.trace !== undefined) {
    overrides.push({ path: ["workload", "trace", "file"], value: flags.trace, where: `--trace ${flags.trace}` });
  }
  return overrides;
}
