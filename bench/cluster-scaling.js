import { flagsOf } from "./controls.js";
import { report, tailrace } from "./harness.js";

const virtual = (set) => tailrace("cluster.yaml", ...flagsOf({ "runtime.clock": "virtual", faults: [], ...set }));
const seconds = ({ processSeconds }) => `${processSeconds.toFixed(1)} s`;

function groupsOf(prefix, count, fieldsOf) {
  return Object.fromEntries(
    Array.from({ length: count }, (_, group) => [`${prefix}${group}`, { count: 1, ...fieldsOf(group) }]),
  );
}

async function reportTenfold(what, runWith, count) {
  const [few, many] = [await runWith(count), await runWith(10 * count)];
  report(
    `${10 * count} ${what} against ${count}, at most ten times the time`,
    `${seconds(many)} against ${seconds(few)}`,
    many.processSeconds <= 10 * few.processSeconds,
  );
}

/** What streaming, groups and added servers cost as they grow. */
export async function clusterScaling() {
  const stream = (records) =>
    virtual({
      duration: "60s",
      "workload.rate": "100/s",
      "workload.keys.count": records,
      "replication.streamRate": "1GB/s",
      faults: [{ at: "1s", add: 1 }],
    });
  const [small, large] = [await stream(1e6), await stream(1e8)];
  const hasJoined = large.events.some(({ kind }) => kind === "joined");
  const streamed = `${(large.network.streamedBytes / 1e9).toFixed(0)} GB in ${large.peakMb.toFixed(0)} MB, against ${small.peakMb.toFixed(0)} MB`;
  report(
    "streaming from 100 million records, within 30 MB of a million",
    streamed,
    hasJoined && large.peakMb < small.peakMb + 30,
  );

  const grouped = (count) =>
    virtual({
      servers: { groups: groupsOf("rack", count, (group) => ({ slots: 1 + (group % 8) })) },
      clients: { groups: groupsOf("app", count, () => ({ workload: { rate: "10/s" } })) },
      workload: {},
    });
  await reportTenfold("groups of servers and of clients", grouped, 100);
  await reportTenfold("servers added at once", (add) => virtual({ faults: [{ at: "1s", add }] }), 20);
  const inTurn = (count) =>
    virtual({
      "workload.keys.count": 1000,
      faults: [{ at: "0s", add: 1, every: "10ms", until: `${10 * (count - 1)}ms` }],
    });
  await reportTenfold("servers added one at a time", inTurn, 20);
}
