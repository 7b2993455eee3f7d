import type { tailrace as wire } from "#wire";
import type { Address } from "../model/actor/actor.js";
import type { GroupSeries, Interval } from "./result-schema.js";
import type { Timeline } from "./timeline.js";

/** Each group makes a result larger by a list of intervals, and a chart cannot tell more lines apart. */
export const GROUP_TIMELINES_MAX = 12;

export interface ClientGroup {
  readonly name: string;
  readonly first: Address;
  readonly count: number;
}

/** A timeline for each group of clients. */
export class GroupTimelines {
  private readonly groups: Array<ClientGroup & { span: number; timeline: Timeline; ok: number; failed: number }>;

  /** The groups' spans are the last of the run's `spanCount`. */
  constructor(groups: readonly ClientGroup[], spanCount: number, whole: Timeline) {
    this.groups = groups
      .map(({ name, first, count }, position) => ({ name, first, count, span: spanCount - groups.length + position }))
      .filter(({ count }) => count > 0)
      .slice(0, GROUP_TIMELINES_MAX)
      .map((group) => ({ ...group, timeline: whole.forPart(), ok: 0, failed: 0 }));
  }

  /** Notes the requests that an actor has ended since its last sample. */
  count(actor: Address, ok: number, failed: number): void {
    const group = this.groups.find(({ first, count }) => actor >= first && actor < first + count);
    if (group === undefined) return;
    group.ok += ok;
    group.failed += failed;
  }

  /** Call this after `count` for each of the sample's actors. */
  add({ interval, spans }: wire.Sample): void {
    for (const group of this.groups) {
      const { span, timeline, ok, failed } = group;
      const latencies = (spans.find((one) => one.span === span)?.latency ?? []) as wire.Histogram[];
      timeline.add(interval, { issued: 0, ok, failed, hits: 0, misses: 0 }, latencies);
      group.ok = 0;
      group.failed = 0;
    }
  }

  /** Each list has an entry for each interval of the whole run's timeline. */
  figures(whole: readonly Interval[]): Record<string, GroupSeries> {
    const entries = this.groups.map(({ name, timeline }) => {
      const own = timeline.finish(Number.POSITIVE_INFINITY).slice(0, whole.length);
      const [ok, failed, p99Ms] = (["ok", "failed", "p99Ms"] as const).map((field) => own.map((one) => one[field]));
      return [name, { ok, failed, p99Ms }];
    });
    return Object.fromEntries(entries);
  }
}
