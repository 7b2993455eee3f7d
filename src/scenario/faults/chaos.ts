import { formatDuration, toMs } from "../../base/units.js";
import { Random } from "../../model/actor/random.js";
import { nameOf } from "../../model/cluster/names.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import { CHAOS_VERBS, type Chaos, type Fault } from "../schema/faults.js";

type ChaosVerb = (typeof CHAOS_VERBS)[number];

export function possibleChaos({ servers, replication }: ClusterSettings): ChaosVerb[] {
  const lacking = { stepDown: replication.replicaSets === null, dropCache: servers.storage === null };
  return CHAOS_VERBS.filter((verb) => !lacking[verb as keyof typeof lacking]);
}

/** Faults at Poisson times, each with its undo. They may overlap. The seed fixes them, on either clock. */
export function* drawChaos(chaos: Chaos, settings: ClusterSettings): Generator<Fault> {
  const { servers, clients, replication } = settings;
  const random = new Random(settings.seed, "chaos");
  const pick = <Item>(items: readonly Item[]): Item => items[random.below(items.length)] as Item;
  const shards = replication.replicaSets?.shards ?? 0;
  const spanMs = toMs(chaos.for);
  const server = (): string =>
    shards > 0 && random.fraction() < 0.5 ? "primary" : nameOf(settings, random.below(servers.count));
  const client = (): string =>
    chaos.clients ? nameOf(settings, servers.count + random.below(clients.count)) : server();
  const anyone = (): string => pick([server, server, server, client])();
  const upTo = (mostMs: number): string => formatDuration(Math.max(0.001, random.fraction() * mostMs));
  const drawers: Record<ChaosVerb, () => Partial<Fault>> = {
    crash: () => ({ crash: random.fraction() < 0.15 ? "all" : anyone() }),
    pause: () => ({ pause: anyone() }),
    partition(): Partial<Fault> {
      const group = pick([[server()], [server(), client()], [server(), server()]]);
      const sides = [{ partition: server() }, { partition: [group, ["rest"]] }, { partition: [["rest"], group] }];
      return { ...pick(sides), oneWay: random.fraction() < 0.4 };
    },
    slow: () => ({
      slow: server(),
      factor: pick([2, 5, 20]),
      part: servers.storage ? pick(["service", "disk"]) : "service",
    }),
    degrade: () => ({
      degrade: pick([anyone(), "all"]),
      delay: upTo(spanMs / 20),
      jitter: upTo(spanMs / 20),
      loss: pick([0, 0.05, 0.3]),
      repeat: pick([0, 0.05, 0.3]),
    }),
    reject: () => ({ reject: server() }),
    stepDown: () => ({ stepDown: "primary" }),
    dropCache: () => ({ dropCache: server() }),
  };
  const verbs = chaos.faults ?? possibleChaos(settings);
  const untilMs = chaos.until === undefined ? Number.POSITIVE_INFINITY : toMs(chaos.until);
  for (let atMs = toMs(chaos.from); ; ) {
    atMs += toMs(chaos.every) * random.exponential();
    if (atMs >= untilMs) return;
    const verb = pick(verbs);
    const lasting = verb === "stepDown" || verb === "dropCache" ? {} : { for: upTo(2 * spanMs) };
    yield {
      at: `${atMs.toFixed(3)}ms`,
      ...drawers[verb](),
      ...lasting,
      ...(shards > 1 && { shard: 1 + random.below(shards) }),
    };
  }
}
