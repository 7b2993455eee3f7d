import type { Address } from "../actor/actor.js";
import { addressOf, type Membership, nameOf } from "../cluster/names.js";
import { quote } from "../scenario/problems.js";
import type { Fault } from "../scenario/schema/scenario.js";
import { formatDuration, toMs } from "../scenario/units.js";

export type Verb = "crash" | "restart";

/** One thing done to one actor. */
export interface FaultStep {
  readonly atMs: number;
  readonly verb: Verb;
  readonly actor: Address;
}

/** Something wrong with an entry of the scenario's `faults`. */
export interface FaultProblem {
  readonly index: number;
  readonly key?: keyof Fault;
  readonly message: string;
}

interface Order {
  readonly index: number;
  readonly atMs: number;
  readonly verb: Verb;
  readonly target: string;
  /** Set on the restart that a `for` implies: the crash that it undoes. */
  readonly undoes?: Order;
}

/** Plays the faults through on paper, to find who each one hits and whether it makes sense by then. */
export function scheduleFaults(
  faults: readonly Fault[],
  membership: Membership,
): { steps: FaultStep[]; problems: FaultProblem[] } {
  const problems = faults.flatMap((fault, index) => problemsOfEntry(fault, index, membership));
  const steps: FaultStep[] = [];
  if (problems.length > 0) return { steps, problems };

  const crashedBy = new Map<Address, Order>();
  const servers = Array.from({ length: membership.servers.count }, (_, address) => address);
  const actorsOf = ({ verb, target, undoes }: Order): Address[] => {
    if (undoes !== undefined) return [...crashedBy.keys()].filter((actor) => crashedBy.get(actor) === undoes);
    if (target !== "all") return [addressOf(membership, target) as Address];
    return verb === "crash" ? servers.filter((server) => !crashedBy.has(server)) : [...crashedBy.keys()];
  };
  for (const order of faults.flatMap(ordersOf).sort((first, second) => first.atMs - second.atMs)) {
    const { index, atMs, verb } = order;
    for (const actor of actorsOf(order)) {
      if (crashedBy.has(actor) === (verb === "crash")) {
        const [state, fix] = verb === "crash" ? ["already down", "Restart"] : ["not down", "Crash"];
        const message = `${nameOf(membership, actor)} is ${state} at ${formatDuration(atMs)}. ${fix} it earlier, or remove this.`;
        problems.push({ index, key: verb, message });
        continue;
      }
      if (verb === "crash") crashedBy.set(actor, order);
      else crashedBy.delete(actor);
      steps.push({ atMs, verb, actor });
    }
  }
  return { steps, problems };
}

function ordersOf(fault: Fault, index: number): Order[] {
  const verb = fault.crash === undefined ? "restart" : "crash";
  const order: Order = { index, atMs: toMs(fault.at), verb, target: fault[verb] as string };
  if (fault.for === undefined) return [order];
  return [order, { ...order, atMs: order.atMs + toMs(fault.for), verb: "restart", undoes: order }];
}

function problemsOfEntry(fault: Fault, index: number, membership: Membership): FaultProblem[] {
  const [verb, ...others] = (["crash", "restart"] as const).filter((key) => fault[key] !== undefined);
  if (verb === undefined || others.length > 0) return [{ index, message: "needs exactly one of: crash, restart." }];
  if (verb === "restart" && fault.for !== undefined) {
    return [{ index, key: "for", message: "a restart has nothing to undo. Remove it." }];
  }
  const target = fault[verb] as string;
  if (target === "all" || addressOf(membership, target) !== undefined) return [];
  const range = (role: string, count: number): string => (count === 1 ? `${role}-1` : `${role}-1 to ${role}-${count}`);
  const known = `${range("server", membership.servers.count)}, ${range("client", membership.clients.count)}${membership.hasScheduler ? ", scheduler" : ""}`;
  return [{ index, key: verb, message: `there is no ${quote(target)}. Use ${known}, or all.` }];
}
