import { tailrace as wire } from "#wire";
import type { Disruption } from "../metrics/result-schema.js";
import type { Address } from "../model/actor/actor.js";
import type { Notification } from "../model/cluster/control.js";
import { nameOf } from "../model/cluster/names.js";
import { placementOf } from "../model/cluster/placement.js";
import type { ClusterSettings } from "../model/cluster/settings.js";
import { isUndo } from "../scenario/faults/verbs.js";
import type { FaultEvent } from "./faults/fault-injector.js";

/** Past this many of each, the oldest are dropped, so that an endless run stays in bounds. */
const KEPT_MAX = 50_000;

export interface RunEvent {
  readonly atMs: number;
  readonly kind: string;
  readonly target: string;
  /** For those of a replica set. Shards count from 1. */
  readonly shard?: number;
  readonly term?: number;
}

export interface ReplicaSetResult {
  readonly shard: number;
  /** Each held the role as it saw it. One that was cut off may overlap its successor, though their leases do not. */
  readonly primaries: Array<{
    readonly name: string;
    readonly term: number;
    readonly fromMs: number;
    readonly toMs: number;
  }>;
  /** At the end: how many committed entries each lacked. Null for one that was down. */
  readonly members: Array<{ readonly name: string; readonly behind: number | null }>;
}

interface Reign {
  readonly actor: Address;
  readonly term: number;
  readonly fromMs: number;
  toMs: number;
}

const rounded = (atMs: number): number => Number(atMs.toFixed(3));

function keep<Item>(list: Item[], item: Item): void {
  if (list.push(item) > KEPT_MAX) list.splice(0, KEPT_MAX / 10);
}

/** What happened in a run, apart from its requests: faults, elections, and who was primary when. */
export class EventLog {
  readonly disruptions: Disruption[] = [];
  readonly down = new Set<Address>();
  private readonly happened: RunEvent[] = [];
  /** By shard. */
  private readonly reigns: Reign[][];
  private readonly positions = new Map<string, number>();

  constructor(private readonly settings: ClusterSettings) {
    this.reigns = Array.from({ length: settings.replication.replicaSets?.shards ?? 0 }, (_, shard) => [
      {
        actor: placementOf(settings).replicasOf(shard)[0] as Address,
        term: 1,
        fromMs: 0,
        toMs: Number.POSITIVE_INFINITY,
      },
    ]);
  }

  primaryOf(shard: number): Address | undefined {
    const last = this.reigns[shard]?.at(-1);
    return last?.toMs === Number.POSITIVE_INFINITY ? last.actor : undefined;
  }

  /** A crash and a restart become events when their hosts say so. */
  onFaultEvent({ verb, target }: FaultEvent, plannedAtMs: number, atMs: number): void {
    if (verb !== "crash" && verb !== "restart") keep(this.happened, { atMs: rounded(atMs), kind: verb, target });
    // A restart is an undo, but one that brings a cold cache.
    const isUpset =
      (!isUndo(verb) && verb !== "setLoad") || (verb === "restart" && this.settings.servers.storage !== null);
    if (isUpset) keep(this.disruptions, { atMs: rounded(plannedAtMs), kind: verb, target });
  }

  onLifecycle({ kind, actor, atMs }: wire.LifecycleEvent): void {
    if (kind === wire.LifecycleEvent.Kind.FINISHED) return;
    const isCrash = kind === wire.LifecycleEvent.Kind.CRASHED;
    keep(this.happened, {
      atMs: rounded(atMs),
      kind: isCrash ? "crash" : "restart",
      target: nameOf(this.settings, actor),
    });
    if (!isCrash) this.down.delete(actor);
    else {
      this.down.add(actor);
      for (const reigns of this.reigns) endReign(reigns, actor, atMs);
    }
  }

  onNotification(actor: Address, atMs: number, notification: Notification): void {
    const event = { atMs: rounded(atMs), kind: notification.kind, target: nameOf(this.settings, actor) };
    if (notification.kind === "hintsPaused" || notification.kind === "hintsResumed") keep(this.happened, event);
    if (!("shard" in notification)) return;
    const { shard, term } = notification;
    const reigns = this.reigns[shard] as Reign[];
    if (notification.kind === "position") this.positions.set(`${shard} ${actor}`, notification.index);
    else keep(this.happened, { ...event, shard: shard + 1, term });
    if (notification.kind === "demotion") endReign(reigns, actor, atMs);
    if (notification.kind !== "election") return;
    keep(reigns, { actor, term, fromMs: atMs, toMs: Number.POSITIVE_INFINITY });
    if ((reigns.at(-2) as Reign).term > term) reigns.sort((first, second) => first.term - second.term);
  }

  events(untilMs = Number.POSITIVE_INFINITY): RunEvent[] {
    return this.happened.filter(({ atMs }) => atMs <= untilMs).sort((first, second) => first.atMs - second.atMs);
  }

  replicaSets(endMs: number): ReplicaSetResult[] {
    const { settings } = this;
    return this.reigns.map((reigns, shard) => {
      const members = placementOf(settings).replicasOf(shard);
      const positionOf = (actor: Address | undefined): number | undefined => this.positions.get(`${shard} ${actor}`);
      const committed =
        positionOf(this.primaryOf(shard)) ?? Math.max(...members.map((actor) => positionOf(actor) ?? 0));
      return {
        shard: shard + 1,
        primaries: reigns
          .filter(({ fromMs }) => fromMs <= endMs)
          .map(({ actor, term, fromMs, toMs }) => ({
            name: nameOf(settings, actor),
            term,
            fromMs: rounded(fromMs),
            toMs: rounded(Math.min(toMs, endMs)),
          })),
        members: members.map((actor) => {
          const position = positionOf(actor);
          return {
            name: nameOf(settings, actor),
            behind: position === undefined ? null : Math.max(0, committed - position),
          };
        }),
      };
    });
  }
}

function endReign(reigns: readonly Reign[], actor: Address, atMs: number): void {
  const reign = reigns.findLast((one) => one.actor === actor);
  if (reign?.toMs === Number.POSITIVE_INFINITY) reign.toMs = Math.max(atMs, reign.fromMs);
}
