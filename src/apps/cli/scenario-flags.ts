import type { Command } from "commander";
import { type LoadedScenario, loadScenario } from "../../scenario/load.js";
import { type Override, parseOverride } from "../../scenario/overrides.js";
import { splitUrl } from "./broker-flags.js";

export const DEFAULT_SCENARIO_FILE = "cluster.yaml";

const SHORTHANDS = [
  { flag: "seed", value: "n", field: "seed", about: "seed of every random stream" },
  { flag: "clock", value: "clock", field: "runtime.clock", about: "real or virtual" },
  { flag: "runtime", value: "kind", field: "runtime.kind", about: "what hosts are: threads or nats" },
  { flag: "hosts", value: "hosts", field: "runtime.hosts", about: "each, auto, or a number of hosts" },
  { flag: "slowdown", value: "n", field: "runtime.slowdown", about: "real seconds for each scenario second, or auto" },
] as const;

export type ScenarioFlags = { set?: string[]; workload?: string; trace?: string; bound?: boolean; nats?: string } & {
  [Flag in (typeof SHORTHANDS)[number]["flag"]]?: string;
};

/** The argument and flags of every command that takes a scenario. */
export function takesScenario(command: Command): Command {
  return takesOverrides(command.argument("[file]", "scenario file", DEFAULT_SCENARIO_FILE));
}

/** For a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function takesOverrides(command: Command): Command {
  command
    .option("--workload <file>", "a YCSB workload file")
    .option("--trace <file>", "a request trace to replay")
    .option("--bound", "also work out how far a run was from the best possible schedule")
    .option("--nats <url>", "a running broker; implies --runtime nats")
    .option("--set <path=value>", "override a scenario field with a YAML value; repeatable", collect);
  for (const { flag, value, about } of SHORTHANDS) command.option(`--${flag} <${value}>`, about);
  return command;
}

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
  if (flags.bound) overrides.push({ path: ["diagnostics", "bound"], value: true, where: "--bound" });
  if (flags.workload !== undefined) {
    overrides.push({ path: ["workload", "ycsb"], value: flags.workload, where: `--workload ${flags.workload}` });
  }
  if (flags.trace !== undefined) {
    overrides.push({ path: ["workload", "trace", "file"], value: flags.trace, where: `--trace ${flags.trace}` });
  }
  return overrides;
}
