import { type Command, Option } from "commander";
import { InputError, quote } from "../../base/problems.js";
import type { Scenario } from "../../scenario/schema/scenario.js";
import type { Dashboard } from "../live/dashboard.js";

const DEFAULT_PORT = 7420;
const PORT_MAX = 65_535;
const LOOPBACK = "127.0.0.1";

export interface LiveFlags {
  live?: boolean;
  livePort?: string;
  liveBind?: string;
}

export function addLiveOptions(command: Command): Command {
  const implying = (flag: string, about: string): Option => new Option(flag, about).implies({ live: true });
  return command
    .option("--live", "serve a dashboard with controls, an HTTP API and Prometheus metrics")
    .addOption(
      implying("--live-port <port>", `the dashboard's port (default: ${DEFAULT_PORT}, or a free one if that is taken)`),
    )
    .addOption(implying("--live-bind <address>", `the dashboard's address (default: ${LOOPBACK})`));
}

/** Binds the port. Returns undefined if the flags ask for no dashboard. */
export async function openDashboard(flags: LiveFlags, { runtime }: Scenario): Promise<Dashboard | undefined> {
  const { live, livePort, liveBind = LOOPBACK } = flags;
  if (!live) return undefined;
  const isPort = livePort === undefined || (/^\d+$/.test(livePort) && Number(livePort) <= PORT_MAX);
  const problems = [
    runtime.clock === "virtual" && { where: "--live", message: "needs the wall clock. Add --clock real." },
    !isPort && { where: "--live-port", message: `${quote(livePort)} is not a port from 0 to ${PORT_MAX}.` },
    // Node would take an empty address to mean all interfaces.
    liveBind.trim() === "" && { where: "--live-bind", message: `needs an address, such as ${LOOPBACK}.` },
  ].filter((problem) => problem !== false);
  if (problems.length > 0) throw new InputError(problems);
  const module = await import("../live/dashboard.js");
  return module.Dashboard.open(liveBind, livePort === undefined ? [DEFAULT_PORT, 0] : [Number(livePort)]);
}
