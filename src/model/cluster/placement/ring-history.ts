import { placementOf } from "./initial.js";
import type { Placement, PlacementSettings, RingChange } from "./placement.js";

/** The controller's account of a ring. Changes happen one at a time, and an epoch is a number of changes. */
export interface RingState {
  /** Every change that has begun. If there are more than `epoch`, the last one's ranges are being streamed. */
  readonly changes: readonly RingChange[];
  /** Requests are routed by the placement after this many changes. */
  readonly epoch: number;
  /** Every server holds all its ranges of this epoch. */
  readonly settledEpoch: number;
}

export const UNCHANGED_RING: RingState = { changes: [], epoch: 0, settledEpoch: 0 };

/** The placement of each epoch, shared by the actors of a host. */
const histories = new WeakMap<PlacementSettings, Placement[]>();

/** One actor's knowledge of the ring's placements. */
export class RingHistory {
  epoch = 0;
  current: Placement;
  private readonly placements: Placement[];

  constructor(settings: { readonly replication: PlacementSettings }) {
    this.current = placementOf(settings);
    this.placements = histories.get(settings.replication) ?? [this.current];
    histories.set(settings.replication, this.placements);
  }

  update({ changes, epoch }: RingState): void {
    const { placements } = this;
    for (const change of changes.slice(placements.length - 1))
      placements.push(this.at(placements.length - 1).after(change));
    this.epoch = epoch;
    this.current = this.at(epoch);
  }

  at(epoch: number): Placement {
    return this.placements[epoch] as Placement;
  }

  /** Whether any change after that epoch, up to the current one, gave the group other replicas. */
  hasMoved(group: number, sinceEpoch: number): boolean {
    for (let epoch = sinceEpoch; epoch < this.epoch; epoch++) {
      const before = this.at(epoch).replicasOf(group);
      if (
        this.at(epoch + 1)
          .replicasOf(group)
          .some((server) => !before.includes(server))
      )
        return true;
    }
    return false;
  }
}
