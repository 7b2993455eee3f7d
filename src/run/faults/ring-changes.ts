import type { Address } from "../../model/actor/actor.js";
import type { Notification } from "../../model/cluster/control.js";
import { shortageAmong } from "../../model/cluster/placement/datacenters.js";
import { placementOf } from "../../model/cluster/placement/initial.js";
import { gainsBetween, type Placement, type RingChange } from "../../model/cluster/placement/placement.js";
import { type RingState, UNCHANGED_RING } from "../../model/cluster/placement/ring-history.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import type { RingControl } from "../../scenario/faults/cluster-control.js";

/** Takes a ring through its changes, one at a time: stream the ranges, switch the epoch, and wait for the last values. */
export class RingChanges implements RingControl {
  /** The changes that were asked for and are not settled. The first is under way. */
  readonly pending: RingChange[] = [];
  private state = UNCHANGED_RING;
  /** The placement after the change that is under way, and the servers that gain ranges in it. */
  private placement: Placement;
  private receivers: readonly Address[] = [];
  private awaited = new Set<Address>();
  /** The members that there will be after all pending changes. */
  private readonly planned: Set<Address>;
  private readonly gone = new Set<Address>();
  private nextSpare: Address;

  /** `onSwitch` is called when a change's servers start or stop serving. */
  constructor(
    private readonly settings: ClusterSettings,
    private readonly publish: (state: RingState) => void,
    private readonly onSwitch: (change: RingChange) => void,
  ) {
    this.placement = placementOf(settings);
    this.nextSpare = settings.replication.initialServers;
    this.planned = new Set(this.placement.members);
  }

  /** The change whose ranges are still being streamed, and those that wait behind it. */
  get unfinished(): RingChange[] {
    return this.pending.slice(this.state.epoch - this.state.settledEpoch);
  }

  /** Every change that was asked for, in order. */
  get requested(): RingChange[] {
    return [...this.state.changes, ...this.pending.slice(1)];
  }

  /** False for a spare that nobody has asked for, and for a server that has left. */
  isPresent(server: Address): boolean {
    return server < this.nextSpare && !this.gone.has(server);
  }

  nextSpares(count: number, group: string | undefined): Address[] {
    const { servers, serverGroups, groupOfServer } = this.settings;
    if (this.nextSpare + count > servers.count) return [];
    const spares = Array.from({ length: count }, (_, step) => this.nextSpare + step);
    const isInGroup = (server: Address): boolean => serverGroups[groupOfServer[server] as number]?.name === group;
    return group === undefined || spares.every(isInGroup) ? spares : [];
  }

  removable(actors: readonly Address[]): Address[] {
    const members = actors.filter((actor) => this.planned.has(actor));
    const left = [...this.planned].filter((server) => !members.includes(server));
    return shortageAmong(left, this.settings.replication) === undefined ? members : [];
  }

  request(change: RingChange): void {
    for (const server of change.servers) this.planned[change.kind === "add" ? "add" : "delete"](server);
    if (change.kind === "add") this.nextSpare += change.servers.length;
    if (this.pending.push(change) === 1) this.begin();
  }

  onNotification(server: Address, notification: Notification): void {
    const { changes, epoch } = this.state;
    const awaitedKind = epoch < changes.length ? "streamed" : "rangesReady";
    if (notification.kind !== awaitedKind || notification.epoch !== changes.length) return;
    if (this.awaited.delete(server) && this.awaited.size === 0) this.advance();
  }

  private begin(): void {
    const change = this.pending[0] as RingChange;
    const before = this.placement;
    this.placement = before.after(change);
    this.receivers = [...gainsBetween(before, this.placement).keys()];
    this.enter({ changes: [...this.state.changes, change] });
  }

  private advance(): void {
    const { changes, epoch } = this.state;
    const change = this.pending[0] as RingChange;
    if (epoch < changes.length) {
      if (change.kind === "remove") for (const server of change.servers) this.gone.add(server);
      this.onSwitch(change);
      this.enter({ epoch: changes.length });
      return;
    }
    this.pending.shift();
    this.state = { ...this.state, settledEpoch: epoch };
    if (this.pending.length > 0) this.begin();
    else this.publish(this.state);
  }

  private enter(step: Partial<RingState>): void {
    this.state = { ...this.state, ...step };
    this.awaited = new Set(this.receivers);
    this.publish(this.state);
    if (this.awaited.size === 0) this.advance();
  }
}
