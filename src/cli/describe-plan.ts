import type { Plan } from "../controller/plan.js";
import { POLICIES } from "../policies/registry.js";
import { capacityPerMs } from "../scenario/demand.js";
import { printable } from "../scenario/problems.js";
import { formatCount, formatNumber, formatSpan, plural } from "./format.js";

const AGENTS_NAMED_MAX = 4;

/** What a run will do and how long it will take, said before it starts. */
export function describePlan(plan: Plan, notices: readonly string[]): string {
  const { name, servers, clients, seed } = plan.scenario;
  const { name: ranking, rateControl } = clients.policy;
  const policy =
    rateControl === POLICIES[ranking].rateControl ? ranking : `${ranking} with rate control ${rateControl}`;
  return [
    ...notices.map((notice) => `Note: ${notice}`),
    `${name}: ${plural(servers.count, "server")}, ${plural(clients.count, "client")}, policy ${policy}, seed ${seed}.`,
    describeLoad(plan),
    describeClock(plan),
  ]
    .map(printable)
    .join("\n");
}

function describeLoad({ settings, ratePerMs, lengthMs }: Plan): string {
  const { arrivals, requests } = settings.workload;
  const count = requests === null ? "" : ` (${formatCount(requests)} requests)`;
  if (arrivals.kind === "closed") {
    const length = `${requests === null ? "" : "an estimated "}${formatSpan(lengthMs)}`;
    return `Closed loop: ${plural(arrivals.threads, "thread")} for ${length}${count}.`;
  }
  const load = formatNumber(ratePerMs / capacityPerMs(settings));
  return `Open loop: ${formatNumber(ratePerMs * 1000)} requests/s, a load of ${load}, for ${formatSpan(lengthMs)}${count}.`;
}

function describeClock({ scenario, hostCount, machines, lengthMs, ratePerMs }: Plan): string {
  const { kind, clock, slowdown } = scenario.runtime;
  if (clock === "virtual") {
    return `Virtual clock: about ${formatCount(lengthMs * ratePerMs)} requests, as fast as one core can play them.`;
  }
  const pace = slowdown === 1 ? "" : ` at slowdown ${slowdown}`;
  const where =
    machines.length > AGENTS_NAMED_MAX ? plural(machines.length, "agent") : machines.map(({ name }) => name).join(", ");
  const hosts =
    kind === "nats" ? `${plural(hostCount, "host")} over NATS (${where})` : plural(hostCount, "worker thread");
  return `Wall clock${pace}, on ${hosts}: this takes about ${formatSpan(lengthMs * slowdown)}.`;
}
