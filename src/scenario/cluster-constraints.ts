import { quote } from "../base/problems.js";
import { formatDuration } from "../base/units.js";
import { addressOf } from "../model/cluster/names.js";
import { placementOf } from "../model/cluster/placement.js";
import { CACHE_ITEMS_MAX } from "../model/storage/cache/cache.js";
import { type Constraint, constraint, type ValidationContext } from "./constraint.js";
import { validateGeography } from "./geography.js";
import { READ_CONCERNS, REPLICA_SET_FIELDS } from "./schema/replication.js";

const MODE = ["replication.mode", "replication.preset"];
const TOKENS_MAX = 1_000_000;
/** With fewer heartbeats in an election timeout, a single late one would end the lease of a primary. */
const HEARTBEATS_PER_TIMEOUT_MIN = 2;

const isRing = ({ settings }: ValidationContext): boolean => settings.replication.replicaSets === null;

/** Constraints on replication, regions and storage. */
export const CLUSTER_CONSTRAINTS: readonly Constraint[] = [
  ...[...REPLICA_SET_FIELDS, "preset" as const].map((key) =>
    constraint(
      `replication.${key}`,
      MODE,
      (context) =>
        isRing(context) &&
        key in context.parsed.replication &&
        "is for replica sets. Add mode: primary-backup, or remove it.",
    ),
  ),
  constraint("replication.virtualNodes", [...MODE, "servers.count"], (context) => {
    const { virtualNodes = 0 } = context.parsed.replication;
    if (virtualNodes > 0 && !isRing(context)) return "is for a ring. Remove it, or use replication.shards.";
    return virtualNodes * context.scenario.servers.count > TOKENS_MAX && `gives over ${TOKENS_MAX} tokens. Use fewer.`;
  }),
  constraint("replication.readConcern", [...MODE, "replication.readPreference"], ({ scenario: { replication } }) => {
    const { mode, readConcern, readPreference = "primary" } = replication;
    const known: readonly string[] = READ_CONCERNS[mode];
    if (!known.includes(readConcern))
      return `${quote(readConcern)} is not one of ${mode}'s. Use one of: ${known.join(", ")}.`;
    return (
      readConcern === "linearizable" &&
      readPreference !== "primary" &&
      "only a primary can give it. Use majority or local."
    );
  }),
  constraint("replication.readPreference", [...MODE, "servers.count"], ({ scenario }) => {
    const { readPreference = "primary" } = scenario.replication;
    const isServer = (addressOf(scenario, readPreference) ?? Number.POSITIVE_INFINITY) < scenario.servers.count;
    return (
      !isServer &&
      !/^(primary|secondary|nearest)$/.test(readPreference) &&
      `${quote(readPreference)} is not known. Use primary, secondary, nearest, or a server's name.`
    );
  }),
  constraint("replication.heartbeat", [...MODE, "replication.electionTimeout"], ({ settings }) => {
    const { heartbeatMs = 0, electionTimeoutMs = 0 } = settings.replication.replicaSets ?? {};
    const mostMs = electionTimeoutMs / HEARTBEATS_PER_TIMEOUT_MIN;
    return (
      heartbeatMs > mostMs &&
      `is too slow to keep a primary. Use at most ${formatDuration(mostMs)}, or raise electionTimeout.`
    );
  }),
  constraint("clients.policy", ["replication", "clients.hedge"], (context) => {
    const { hasScheduler, replication, clients } = context.settings;
    const isPlain = isRing(context) && replication.readAcks === 1 && clients.hedge === null;
    return (
      hasScheduler &&
      !isPlain &&
      "a central scheduler needs a ring, reads of one replica, and no hedging. Choose another policy."
    );
  }),
  constraint(
    "clients.hedge",
    ["replication"],
    ({ settings: { clients, replication } }) =>
      clients.hedge !== null &&
      (replication.readAcks > 1 || replication.replicaSets?.readPreference === "primary") &&
      "needs reads that any one replica can answer. Use readConcern: one on a ring, or readPreference: nearest.",
  ),
  {
    reads: ["network.regions", "network.roundTrips", "servers.count", "clients.count"],
    violations: ({ scenario, settings }) => validateGeography(scenario.network, settings),
  },
  constraint("servers.storage", ["workload", "replication", "servers.count"], (context) => {
    const { servers, workload, replication } = context.settings;
    if (servers.storage === null) return false;
    const { cache, layout } = servers.storage;
    if (layout !== null && layout.pageBytes > cache.bytes)
      return "its cache is smaller than one page. Raise cache.size.";
    const shardsEach = Math.ceil(((replication.replicaSets?.shards ?? 0) * replication.factor) / servers.count) || 1;
    const existing =
      layout === null ? workload.keys.count : shardsEach * Object.values(layout.pages).reduce((a, b) => a + b);
    const items = Math.min(existing, cache.bytes / Math.max(1, layout?.pageBytes ?? workload.meanSizeBytes));
    return (
      items > CACHE_ITEMS_MAX &&
      `its cache would hold over the limit of ${CACHE_ITEMS_MAX} items. Give it a layout with larger pages, or set scale.`
    );
  }),
];

/** Notices about settings that are valid, but probably a mistake. */
export function noticesOfCluster({ settings }: ValidationContext): string[] {
  const { servers, replication } = settings;
  const placement = placementOf(settings);
  const shards = Array.from({ length: replication.replicaSets?.shards ?? 0 }, (_, shard) =>
    placement.replicasOf(shard),
  );
  const idle = shards.length === 0 ? 0 : servers.count - new Set(shards.flat()).size;
  return [
    idle > 0 && `${idle} of the ${servers.count} servers are in no replica set. Lower servers.count, or add shards.`,
    replication.hints !== null &&
      servers.storage === null &&
      "Servers have no storage, so hints have no cache to warm.",
  ].filter((notice) => notice !== false);
}
