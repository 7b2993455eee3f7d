import type { Access } from "../runtime/nats/access.js";
import { toMs } from "../scenario/units.js";
import { labelsOfActors, type Machine } from "./placement.js";
import { type Plan, planRun, type Runnable, runsOverNats } from "./plan.js";
import { Run } from "./run.js";

export interface OpenOptions {
  /** For a broker that is already running. */
  readonly access?: Access | undefined;
  /** Gives up waiting for agents. */
  readonly signal?: AbortSignal | undefined;
  readonly log?: ((line: string) => void) | undefined;
  /** Has every request reported one by one, to the run's witness. */
  readonly recordsRequests?: boolean;
}

/** Plans a run. Over NATS that means first finding its machines, which stay claimed until it is executed or discarded. */
export async function openRun(runnable: Runnable, options: OpenOptions = {}): Promise<Run> {
  const { scenario } = runnable;
  const planOn = (machines?: readonly Machine[]): Plan => {
    const plan = planRun(runnable, machines);
    plan.setup.recordsRequests ||= options.recordsRequests ?? false;
    return plan;
  };
  if (!runsOverNats(scenario)) return new Run(planOn());
  const { agents, agentWait, place } = scenario.runtime as Required<typeof scenario.runtime>;

  // Loaded only here, since the client library adds a good deal to start-up.
  const [{ Fleet }, { NatsLauncher }] = await Promise.all([
    import("../runtime/nats/fleet.js"),
    import("../runtime/nats/nats-launcher.js"),
  ]);
  const fleet = await Fleet.gather(options.access, {
    count: agents,
    labels: [...new Set(labelsOfActors(planRun(runnable).settings, place))].filter((label) => label !== ""),
    waitWallMs: toMs(agentWait),
    signal: options.signal ?? new AbortController().signal,
    log: options.log ?? (() => {}),
  });
  const plan = planOn(fleet.links.map(({ offer }) => offer));
  return new Run(plan, new NatsLauncher(plan.setup, fleet, plan.machineOfHost));
}
