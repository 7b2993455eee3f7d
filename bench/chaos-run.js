// What must hold of every chaos run. The benchmark and the tests both use it.

export const CHAOS_SCENARIO = "scenarios/chaos.yaml";

const STORAGE = { cache: { size: "8kB" }, disk: { latency: "300us", lanes: 2 } };

/** Seeds take these in turn. Each is a set-up that should be linearizable. */
const VARIANTS = [
  {},
  { "servers.count": 3, "replication.shards": 1 },
  { "servers.count": 5, "replication.shards": 1, "replication.factor": 5 },
  {
    "servers.storage": STORAGE,
    "replication.hints": { targets: "all", every: "20ms" },
    faults: [{ at: "0s", degrade: "all", channel: "hints", loss: 0.3, repeat: 0.3, jitter: "200ms" }],
  },
  { replication: { mode: "ring", factor: 3, readConcern: "quorum", writeConcern: "quorum" } },
];

export function chaosSettings(seed) {
  return { seed, ...VARIANTS[seed % VARIANTS.length] };
}

export function replayCommand(set) {
  const flags = Object.entries(set).map(([path, value]) => `--set '${path}=${JSON.stringify(value)}'`);
  return `npx tailrace run ${CHAOS_SCENARIO} ${flags.join(" ")}`;
}

/** Empty if all is well. */
export function problemsOfChaosRun({ status, error, consistency, replicaSets, requests, gaps, timeline }) {
  const lostWithClients = gaps.reduce((sum, gap) => sum + gap.requests, 0);
  const ended = timeline.reduce((sum, { ok, failed }) => sum + ok + failed, 0);
  const checks = {
    [`it ended ${status}: ${error}`]: status === "complete",
    [`it is ${consistency.verdict}`]: consistency.verdict === "linearizable",
    [`lost writes: ${consistency.lostWrites}`]: consistency.lostWrites === 0,
    [`replica logs: ${consistency.replicaLogs?.violation}`]:
      replicaSets.length === 0 || (consistency.replicaLogs.violation === null && consistency.replicaLogs.compared > 0),
    "a term had two primaries": replicaSets.every(
      ({ primaries }) => new Set(primaries.map(({ term }) => term)).size === primaries.length,
    ),
    "a request hung, though its client lived": requests.unfinished >= 0 && requests.unfinished <= lostWithClients,
    "the timeline and the totals differ": ended === requests.issued - requests.unfinished,
    "nothing succeeded": requests.ok > 0,
  };
  return Object.keys(checks).filter((what) => !checks[what]);
}
