import { toMs } from "../base/units.js";
import type { Access } from "../runtime/nats/access.js";
import { declarationsOf } from "../runtime/plugins/catalogue.js";
import { toClusterSettings } from "../scenario/to-settings.js";
import { machineLookaheadsMsOf } from "./lookahead.js";
import { labelsOfActors } from "./placement.js";
import { type PlanOptions, planRun, type Runnable, runsOverNats } from "./plan.js";
import { Run } from "./run.js";

export interface OpenOptions extends Pick<PlanOptions, "recordsRequests" | "isLive" | "hasGateway"> {
  /** How to connect to a broker that is already running. */
  readonly access?: Access | undefined;
  /** Aborts the wait for agents. */
  readonly signal?: AbortSignal | undefined;
  readonly log?: ((line: string) => void) | undefined;
}

/** Plans a run. Over NATS it first claims agents, which stay claimed until the run is executed or discarded. */
export async function openRun(runnable: Runnable, options: OpenOptions = {}): Promise<Run> {
  const { scenario } = runnable;
  const { recordsRequests, isLive, hasGateway } = options;
  if (!runsOverNats(scenario)) return new Run(planRun(runnable, { recordsRequests, isLive, hasGateway }));
  const { agents, agentWait, place } = scenario.runtime as Required<typeof scenario.runtime>;

  // Imported on demand, because the NATS client would slow the start of every other run.
  const [{ Fleet }, { NatsLauncher }] = await Promise.all([
    import("../runtime/nats/fleet.js"),
    import("../runtime/nats/nats-launcher.js"),
  ]);
  const fleet = await Fleet.open(options.access, {
    count: agents,
    labels: [...new Set(labelsOfActors(toClusterSettings(scenario, declarationsOf(runnable.plugins)), place))].filter(
      (label) => label !== "",
    ),
    waitWallMs: toMs(agentWait),
    signal: options.signal ?? new AbortController().signal,
    log: options.log ?? (() => {}),
  });
  const plan = planRun(runnable, {
    recordsRequests,
    isLive,
    hasGateway,
    machines: fleet.links.map(({ offer }) => offer),
  });
  const { setup, settings, machineOfHost } = plan;
  const lookaheadsMs = machineLookaheadsMsOf(setup, settings.workload, machineOfHost);
  return new Run(plan, new NatsLauncher(setup, fleet, machineOfHost, lookaheadsMs));
}
