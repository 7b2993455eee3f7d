import { toThreeDigits } from "../metrics/merged-histogram.js";
import type { Instability } from "../metrics/result-schema.js";
import type { ClusterSettings } from "../model/cluster/settings.js";
import type { Result } from "./result.js";

/** Overload may begin late, so growth is looked for in the last eighth of a run too. */
const WINDOW_SHARES = [1, 1 / 2, 1 / 4, 1 / 8];
const DEVIATIONS = 3;
/** A queue that has been this share as long before, and drained, is fluctuating. */
const EARLIER_PEAK_SHARE = 0.5;

const FULL_LINK_SHARE = 0.95;

interface Queue {
  readonly name: string;
  /** Its length in each period of `everyMs`, until arrivals ended. */
  readonly lengths: readonly number[];
  readonly everyMs: number;
  readonly servedPerMs: number;
}

/**
 * Even at exactly its capacity, a queue that serves n requests wanders by about √(2n). A queue is growing if it beats
 * that over the last half of a window, and rises in both of the window's last quarters.
 */
function growthOf({ name, lengths, everyMs, servedPerMs }: Queue): Instability | undefined {
  const lengthAt = (back: number): number => lengths[lengths.length - 1 - back] as number;
  for (const share of WINDOW_SHARES) {
    const quarter = Math.floor((lengths.length * share) / 4);
    if (quarter === 0) break;
    const [waiting, between, before] = [0, quarter, 2 * quarter].map(lengthAt) as [number, number, number];
    const spanMs = 2 * quarter * everyMs;
    const growth = waiting - before;
    const isSteady = Math.min(waiting - between, between - before) > growth / 8;
    const isBeyondChance = growth > DEVIATIONS * Math.sqrt(2 * (servedPerMs * spanMs + growth));
    const isNew = lengths.slice(0, -4 * quarter).every((length) => length < EARLIER_PEAK_SHARE * waiting);
    if (isSteady && isBeyondChance && isNew) {
      return { queue: name, waiting: Math.round(waiting), growthPerSecond: toThreeDigits((1000 * growth) / spanMs) };
    }
  }
  return undefined;
}

/** Null unless a queue was still growing when arrivals ended, at `endMs`. */
export function instabilityOf(
  { servers, serverTimeline, timeline, clients, requests }: Result,
  { hasScheduler }: ClusterSettings,
  sampleMs: number,
  endMs: number,
): Instability | null {
  const { everyMs, waiting } = serverTimeline;
  const columns = Math.floor(endMs / everyMs + 1e-6);
  const each = servers.map(({ name, served }, server): Queue => {
    return { name, lengths: waiting[server]?.slice(0, columns) ?? [], everyMs, servedPerMs: served / endMs };
  });
  const sum = (read: (queue: Queue) => number): number => each.reduce((total, queue) => total + read(queue), 0);
  const together: Queue = {
    name: "servers",
    lengths: (each[0]?.lengths ?? []).map((_, column) => sum(({ lengths }) => lengths[column] as number)),
    everyMs,
    servedPerMs: sum(({ servedPerMs }) => servedPerMs),
  };
  const growing = each.flatMap((queue) => growthOf(queue) ?? []);
  const atServers = growing.length === 1 ? growing[0] : (growthOf(together) ?? growing[0]);
  // Open requests also pile up on a dead server, so they are a queue only where something holds requests back.
  const hasFullLink = serverTimeline.linkUse?.some((row) => (row[columns - 1] ?? 0) >= FULL_LINK_SHARE) ?? false;
  if (atServers !== undefined || (clients.backlogged === 0 && !hasScheduler && !hasFullLink)) return atServers ?? null;
  let open = 0;
  const lengths = timeline
    .filter(({ atMs }) => atMs + sampleMs <= endMs + 1e-6)
    .map(({ issued = 0, ok, failed }) => {
      open += issued - ok - failed;
      return open;
    });
  return (
    growthOf({
      name: hasFullLink ? "links" : "clients",
      lengths,
      everyMs: sampleMs,
      servedPerMs: requests.ok / endMs,
    }) ?? null
  );
}
