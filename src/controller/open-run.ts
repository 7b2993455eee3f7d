import type { Access } from "../runtime/nats/access.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import { toMs } from "../scenario/units.js";
import { labelsOfActors } from "./placement.js";
import { planRun, runsOverNats } from "./plan.js";
import { Run } from "./run.js";

export interface OpenOptions {
  /** For a broker that is already running. */
  readonly access?: Access | undefined;
  /** Gives up waiting for agents. */
  readonly signal?: AbortSignal;
  readonly log?: (line: string) => void;
}

/** Plans a run. Over NATS that means first finding its machines, which stay claimed until it is executed or discarded. */
export async function openRun(scenario: Scenario, options: OpenOptions = {}): Promise<Run> {
  const { agents = "auto", agentWait = "0s", place } = scenario.runtime;
  if (!runsOverNats(scenario)) return new Run(planRun(scenario));

  // Loaded only here, since the client library adds a good deal to start-up.
  const [{ Fleet }, { NatsLauncher }] = await Promise.all([
    import("../runtime/nats/fleet.js"),
    import("../runtime/nats/nats-launcher.js"),
  ]);
  const fleet = await Fleet.gather(options.access, {
    count: agents,
    labels: [...new Set(labelsOfActors(scenario, place))].filter((label) => label !== ""),
    waitWallMs: toMs(agentWait),
    signal: options.signal ?? new AbortController().signal,
    log: options.log ?? (() => {}),
  });
  const plan = planRun(
    scenario,
    fleet.links.map(({ offer }) => offer),
  );
  return new Run(plan, new NatsLauncher(plan.setup, fleet, plan.machineOfHost));
}
