import { isDeepStrictEqual } from "node:util";
import type { Change } from "../metrics/recovery/episode.js";
import type { ClientStop } from "../metrics/recovery/outage.js";
import type { Address } from "../model/actor/actor.js";
import { binarySearch } from "../model/actor/binary-search.js";
import { isServer, roleOf } from "../model/cluster/names.js";
import { type ClusterSettings, hasStorage, longestTimeoutMsOf } from "../model/cluster/settings.js";
import { allPhasesOf } from "../model/workload/settings.js";
import type { Verb } from "../scenario/faults/verb.js";
import { isUndo } from "../scenario/faults/verbs.js";
import { append } from "./bounded-list.js";
import type { FaultEvent } from "./faults/fault-injector.js";

/** The faults, undos and changes of load of a run, from which their costs are worked out. */
export class ChangeLog {
  /** In order of their starts. */
  readonly clientStops: ClientStop[] = [];
  private readonly changes: Change[] = [];
  private readonly roleChangesAtMs: number[] = [];
  /** The clients that are stopped, each with the number of faults that keep it so. */
  private readonly stopped = new Map<Address, { readonly stop: ClientStop; faults: number }>();
  /** The faults that have an undo, with the actors that they still affect. */
  private active: Array<{ change: Change; undo: Verb; actors: readonly Address[]; source: FaultEvent["active"] }> = [];

  constructor(private readonly settings: ClusterSettings) {}

  add({ verb, target, actors, changesLoad, active: source }: FaultEvent, atMs: number): void {
    if (verb.onset === "none") return;
    const { replication } = this.settings;
    for (const actor of actors) if (roleOf(this.settings, actor) === "client") this.trackClient(actor, verb.name, atMs);
    const startsServer = verb.onset === "firstMiss" && actors.some((actor) => isServer(this.settings, actor));
    const leavesCacheCold = startsServer && hasStorage(this.settings);
    const delayMs = 2 * replication.detectionMs.min + longestTimeoutMsOf(this.settings);
    const faultOrUndo =
      isUndo(verb) && !leavesCacheCold && !(startsServer && replication.replaysWrites) ? "undo" : "fault";
    const change: Change = {
      atMs,
      kind: verb.name,
      target,
      role: changesLoad ? "load" : faultOrUndo,
      onsetMs: verb.onset === "delayed" ? delayMs : 0,
      leavesCacheCold,
    };
    append(this.changes, change);
    for (const fault of this.active.filter(({ undo }) => undo === verb)) {
      // An undo may end one of an actor's faults and leave another.
      const remaining = fault.actors.filter((actor) => !actors.includes(actor) || fault.source?.actors.includes(actor));
      if (remaining.length < fault.actors.length) fault.change.undoneAtMs = atMs;
      fault.actors = remaining;
    }
    this.active = this.active.filter((fault) => fault.actors.length > 0);
    if (verb.undo !== undefined) append(this.active, { change, undo: verb.undo, actors, source });
  }

  /** A primary was elected, or stepped down. */
  onRoleChange(atMs: number): void {
    append(this.roleChangesAtMs, atMs);
  }

  /** The moment at which ranges pass to their new replicas, whose caches do not hold them. */
  addSwitch(kind: string, target: string, atMs: number): void {
    append(this.changes, { atMs, kind, target, role: "fault", onsetMs: 0, leavesCacheCold: hasStorage(this.settings) });
  }

  /** In order of time, with the phases that began before `endMs` and changed the workload. */
  until(endMs: number, phaseNames: readonly string[]): Change[] {
    const [own, ...phases] = allPhasesOf(this.settings.workload);
    const phaseChanges = phases.flatMap(({ startMs, ...workload }, index): Change[] => {
      const { startMs: _start, ...previous } = phases[index - 1] ?? (own as NonNullable<typeof own>);
      if (startMs >= endMs || isDeepStrictEqual(workload, previous)) return [];
      return [{ atMs: startMs, kind: "phase", target: phaseNames[index] as string, role: "load", onsetMs: 0 }];
    });
    return [...phaseChanges, ...this.withRoleChanges()].sort((first, second) => first.atMs - second.atMs);
  }

  private withRoleChanges(): Change[] {
    const noticedWithinMs = this.settings.replication.detectionMs.max;
    const times = this.roleChangesAtMs.toSorted((first, second) => first - second);
    return this.changes.map((change) => {
      const nextMs = times[binarySearch(0, times.length, (place) => (times[place] as number) >= change.atMs)];
      const isCaused = change.onsetMs > 0 && nextMs !== undefined && nextMs <= change.atMs + noticedWithinMs;
      return isCaused ? { ...change, roleChangeAtMs: nextMs } : change;
    });
  }

  private trackClient(client: Address, verb: string, atMs: number): void {
    const known = this.stopped.get(client);
    if (verb === "crash" || verb === "pause") {
      const stop = known?.stop ?? { client, startMs: atMs, endMs: Number.POSITIVE_INFINITY };
      if (known === undefined) append(this.clientStops, stop);
      // A crash ends any pause.
      this.stopped.set(client, { stop, faults: verb === "crash" ? 1 : 1 + (known?.faults ?? 0) });
    } else if ((verb === "restart" || verb === "resume") && known !== undefined && --known.faults === 0) {
      known.stop.endMs = atMs;
      this.stopped.delete(client);
    }
  }
}
