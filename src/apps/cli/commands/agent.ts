import { availableParallelism, hostname } from "node:os";
import { plural } from "../../../base/format.js";
import { InputError } from "../../../base/problems.js";
import { SweepWorker } from "../../../experiment/agents/sweep-worker.js";
import { Agent } from "../../../runtime/nats/agent.js";
import { Bus } from "../../../runtime/nats/bus.js";
import { validateLabel } from "../../../scenario/schema/runtime.js";
import { accessFrom } from "../../library/broker-access.js";
import type { BrokerFlags } from "../broker-flags.js";
import { EXIT } from "../exit-codes.js";
import { log } from "../log.js";
import { stopSignal } from "../stop-signal.js";

const CORES_MAX = 4096;

type AgentFlags = BrokerFlags & {
  name?: string;
  cores?: string;
  label?: string[];
  allowCode?: boolean;
  processes?: boolean;
};

/** A number of cores, or a share of the machine's such as 1/3, which is rounded down to at least one core. */
function coresOf(text = "1/1"): number {
  const [, part, whole] = /^([1-9]\d*)\/([1-9]\d*)$/.exec(text) ?? [];
  if (part === undefined || Number(part) > Number(whole)) return Number(text);
  return Math.max(1, Math.floor((availableParallelism() * Number(part)) / Number(whole)));
}

export async function agentCommand(flags: AgentFlags): Promise<number> {
  const { name = hostname(), label: labels = [], allowCode = false } = flags;
  const cores = coresOf(flags.cores);
  const access = accessFrom(flags);
  const checks = [
    ["--nats", access === undefined ? "is missing. Name the broker, as in --nats nats://broker:4222." : undefined],
    [
      "--cores",
      Number.isInteger(cores) && cores > 0 && cores <= CORES_MAX
        ? undefined
        : `expected 1 to ${CORES_MAX}, or a share such as 1/3.`,
    ],
    ...labels.map((label) => ["--label", validateLabel(label)]),
  ];
  const problems = checks.flatMap(([where = "", message]) => (message === undefined ? [] : [{ where, message }]));
  if (access === undefined || problems.length > 0) throw new InputError(problems);

  const bus = await Bus.connect(access, `tailrace agent ${name}`);
  const signal = stopSignal();
  const ended = new Promise<string | undefined>((resolve) => {
    signal.addEventListener("abort", () => resolve(undefined));
    bus.onFailure = resolve;
  });
  const sweepWorker = new SweepWorker(bus, { name, cores, allowCode, log });
  const options = { name, cores, labels, allowCode, isPrivate: false, usesProcesses: flags.processes, log };
  const agent = new Agent(bus, access, options, sweepWorker);
  await bus.flush();
  const labelNote = labels.length === 0 ? "" : `, labelled ${labels.join(", ")}`;
  log(`Agent ${name} offers ${plural(cores, "core")} at ${access.url}${labelNote}. Stop it with Ctrl-C.`);

  const failure = await ended;
  await Promise.all([agent.stop(), sweepWorker.stop()]);
  await bus.flush();
  await bus.close();
  if (failure !== undefined) log(failure);
  return failure === undefined ? EXIT.done : EXIT.failed;
}
