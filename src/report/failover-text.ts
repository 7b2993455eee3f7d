import {
  formatBytes,
  formatCount,
  formatExactly,
  formatInstant,
  formatNumber,
  formatShare,
  formatSpan,
  plural,
} from "../base/format.js";
import { quote } from "../base/problems.js";
import type { Consistency, HistoryOperation, Recovery, RunEvent } from "../metrics/result-schema.js";
import type { Result } from "../run/result.js";
import { neverCameBack } from "../scenario/expectations/judged-values.js";

// Text about faults, replica sets, storage and the consistency check that both the terminal and the report show.

export interface TextTable {
  readonly header: string[];
  readonly rows: string[][];
}

/** Further changes that share a row are only counted once its name is this long. */
const NAME_LENGTH_MAX = 44;

const MEMBERS_NAMED_MAX = 5;

const spanOrDash = (spanMs: number | null): string => (spanMs === null ? "-" : formatSpan(spanMs));

export function describeEvent({ kind, target, shard, term }: RunEvent, shards: number): string {
  const details = [shards > 1 && shard !== undefined && `shard ${shard}`, kind === "election" && `term ${term}`];
  return `${kind} ${target}${details.some(Boolean) ? ` (${details.filter(Boolean).join(", ")})` : ""}`;
}

export function nameOfRecovery({ kind, target, with: others = [] }: Recovery): string {
  let name = `${kind} ${target}`;
  for (const [index, other] of others.entries()) {
    const longer = `${name} + ${other.kind} ${other.target}`;
    if (longer.length > NAME_LENGTH_MAX) return `${name} + ${formatCount(others.length - index)} more`;
    name = longer;
  }
  return name;
}

function describePeak({ baselineP99Ms, peakP99Ms }: Recovery): string {
  if (typeof peakP99Ms !== "number") return "-";
  return `${formatSpan(peakP99Ms)}${baselineP99Ms ? ` (was ${formatSpan(baselineP99Ms)})` : ""}`;
}

export function recoveryTable({ recoveries, missRate }: Result, rowsMax: number): TextTable {
  const withCache = (...cells: string[]): string[] => (missRate === null ? [] : cells);
  const timeUntil = (recovery: Recovery, field: "recoveryMs" | "warmMs"): string =>
    neverCameBack(recovery, field) ? "never" : spanOrDash(recovery[field] ?? null);
  return {
    header: [
      "Fault",
      "at",
      "unavailable",
      "drop",
      "peak p99",
      ...withCache("peak misses", "warm after"),
      "recovered after",
    ],
    rows: recoveries
      .slice(0, rowsMax)
      .map((recovery) => [
        nameOfRecovery(recovery),
        formatInstant(recovery.atMs),
        spanOrDash(recovery.unavailableMs),
        formatShare(recovery.throughputDrop),
        describePeak(recovery),
        ...withCache(formatShare(recovery.peakMissRate), timeUntil(recovery, "warmMs")),
        timeUntil(recovery, "recoveryMs"),
      ]),
  };
}

/** Names the members that were down or behind at the end of the run. */
export function describeMembers({ replicaSets, scenario, status }: Result): string[] {
  if (replicaSets.length === 0) return [];
  const members = replicaSets.flatMap(({ shard, members: own }) => own.map((member) => ({ shard, ...member })));
  const list = (phrases: string[]): string =>
    phrases.slice(0, MEMBERS_NAMED_MAX).join(", ") +
    (phrases.length > MEMBERS_NAMED_MAX ? `, and ${formatCount(phrases.length - MEMBERS_NAMED_MAX)} more` : "");
  const down = [...new Set(members.flatMap(({ name, behind }) => (behind === null ? `${name} was down` : [])))];
  const lagging = members.flatMap(({ name, shard, behind }) =>
    behind ? `${name} lacked ${plural(behind, "write")}${replicaSets.length > 1 ? ` in shard ${shard}` : ""}` : [],
  );
  // Members report how far they are only as they stop, and by then a read-back has ended any partition or pause.
  const hadReadBack = scenario.checks?.consistency && status === "complete";
  const when = hadReadBack ? "After the read-back, which undoes any fault still in force," : "At the end";
  const others = list(lagging) || `every ${down.length > 0 ? "other " : ""}member had caught up`;
  const areAllDown = members.every(({ behind }) => behind === null);
  return [...(down.length > 0 ? [`At the end ${list(down)}.`] : []), ...(areAllDown ? [] : [`${when} ${others}.`])];
}

export function describeStorage({ missRate, hints }: Result): string[] {
  return [
    missRate !== null && `Cache: ${formatShare(missRate)} of the accesses made for clients missed.`,
    hints !== null &&
      `Hints: ${formatCount(hints.noted)} noted, ${formatCount(hints.collapsed)} collapsed, ${formatCount(hints.sent)} sent ` +
        `(${formatBytes(hints.bytesPerSecond ?? 0)}/s), ${formatCount(hints.applied)} applied, ${formatCount(hints.shed)} shed.`,
  ].filter((line) => line !== false);
}

function operationTable(operations: readonly HistoryOperation[]): TextTable {
  return {
    header: ["Client", "did", "key", "value", "from (ms)", "to (ms)"],
    rows: operations.map(({ client, operation, key, value, startMs, endMs }) => [
      client,
      operation,
      quote(key),
      value.replace(/(@\d+\.\d{3})\d+$/, "$1"),
      formatExactly(startMs),
      endMs === null ? "unknown" : formatExactly(endMs),
    ]),
  };
}

function describeReplicaLogs({ replicaLogs }: Consistency): Array<{ says: string }> {
  if (replicaLogs === undefined) return [];
  const { committed, compared, skipped, violation } = replicaLogs;
  if (violation !== null) return [{ says: `Replica logs: VIOLATED. ${violation}` }];
  const counts = `${plural(compared, "comparison")}, over ${formatCount(committed)} committed entries`;
  const unchecked = skipped === 0 ? "" : ` ${plural(skipped, "report")} could not be checked.`;
  return [{ says: `Replica logs: no disagreement in ${counts}.${unchecked}` }];
}

/** Returns sentences, some with a table of the operations that prove them. There are none if no check was asked for. */
export function describeConsistency({ consistency, scenario }: Result): Array<{ says: string; shows?: TextTable }> {
  const { verdict, lostWrites, operations, keys, violatedKeys, witness, lost } = consistency;
  const logs = describeReplicaLogs(consistency);
  if (!scenario.checks?.consistency) return logs;
  const size = `${plural(operations, "operation")} on ${plural(keys, "key")}`;
  const verdicts = {
    linearizable: `Consistency: linearizable, over ${size}.`,
    violated:
      witness === null
        ? `Consistency: VIOLATED in the replicas' logs, though not in the ${size} that clients saw.`
        : `Consistency: VIOLATED on ${formatNumber(violatedKeys)} of the keys, over ${size}. ${witness.why}`,
    unchecked: "Consistency: unchecked, since the history is not whole.",
  };
  const readBack =
    lostWrites === null
      ? "No read-back was made."
      : `The read-back found ${lostWrites === 0 ? "no acknowledged write lost." : `${plural(lostWrites, "acknowledged write")} LOST, such as:`}`;
  return [
    { says: verdicts[verdict], ...(witness !== null && { shows: operationTable(witness.operations) }) },
    { says: readBack, ...(lost.length > 0 && { shows: operationTable(lost) }) },
    ...logs,
  ];
}
