// The scenarios by which speed is judged. A case with a `release` takes its file from that commit, so that both builds
// run the same one. The others use what no release has.

import { SET_PAID_NETWORK } from "./relay-settings.js";

export const LAST_RELEASE = "f84a219";
export const FASTEST_RELEASE = "fa6d10b";
export const CASSANDRA = "Cassandra, 12 servers at 10,000/s";

const TRACE_ROWS = 600_000;
const TRACE_KEYS = 1_000_000;

const released = (name, file, set, release = LAST_RELEASE) => ({ name, file: `scenarios/${file}.yaml`, set, release });
const unreleased = (name, file, set) => ({ name, file: `scenarios/${file}.yaml`, set });

export function speedSet(tracePath) {
  return [
    released(CASSANDRA, "starters/cassandra", { "servers.count": 12, "workload.rate": "10000/s", faults: [] }),
    released("MongoDB at 10,000/s", "starters/mongodb", { "workload.rate": "10000/s" }),
    released("Elasticsearch, 30 servers at 3,000/s", "starters/elasticsearch", {
      "servers.count": 30,
      "workload.rate": "3000/s",
      duration: "45s",
    }),
    released("Failover with its check, at 2,000/s", "failover", { duration: "120s", "workload.rate": "2000/s" }),
    released("Warm-up at half its size", "warmup", { scale: 0.5 }),
    released("A trace", "replay", { "workload.trace.file": tracePath }),
    released("`relay`", "timeliness", { ...SET_PAID_NETWORK, "clients.policy": "relay", requests: 200_000 }),
    released("`timeliness.yaml`", "timeliness", {}, FASTEST_RELEASE),
    unreleased("Cassandra in two datacenters, at 10,000/s", "starters/cassandra", { "workload.rate": "10000/s" }),
    unreleased("memcached at 10,000/s", "starters/memcached", { "workload.rate": "10000/s" }),
    unreleased("Redis Cluster at 10,000/s", "starters/redis-cluster", { "workload.rate": "10000/s" }),
    unreleased("Chain replication, a plug-in, at 2,000/s", "chain", { duration: "60s", "workload.rate": "2000/s" }),
  ];
}

/** In Twitter's format. The keys' popularity falls with their rank, so the cache both hits and evicts. */
export function traceText(random) {
  const lineOf = (_, row) => {
    const rank = Math.floor(TRACE_KEYS ** random.fraction());
    const key = `user:profile:${rank.toString(36)}`;
    return `${Math.floor(row / 5000)},${key},${key.length},${500 + (rank % 4000)},7,${row % 10 ? "get" : "set"},0\n`;
  };
  return Array.from({ length: TRACE_ROWS }, lineOf).join("");
}
