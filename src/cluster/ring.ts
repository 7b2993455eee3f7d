import type { Address } from "../actor/actor.js";
import { fractionOfHash, hashNumber, hashText } from "../actor/random.js";
import type { Key } from "../workload/operation.js";

const rings = new Map<string, Ring>();

/** A ring never changes, so the clients of a host use one between them, which keeps it in the processor's cache. */
export function ringOf(serverCount: number, factor: number): Ring {
  const shape = `${serverCount} ${factor}`;
  const ring = rings.get(shape) ?? new Ring(serverCount, factor);
  rings.set(shape, ring);
  return ring;
}

/** A hash ring with one evenly spaced token for each server. Placement does not depend on the seed. */
export class Ring {
  private readonly groups: Array<readonly Address[] | undefined>;

  constructor(
    private readonly serverCount: number,
    private readonly factor: number,
  ) {
    this.groups = new Array(serverCount).fill(undefined);
  }

  /** The stretch of the ring that holds the key, numbered by the first server on it. */
  groupOf(key: Key): number {
    const hash = typeof key === "number" ? hashNumber(0, key) : hashText(0, key);
    return Math.floor(fractionOfHash(hash) * this.serverCount);
  }

  replicasOf(group: number): readonly Address[] {
    this.groups[group] ??= Array.from({ length: this.factor }, (_, step) => (group + step) % this.serverCount);
    return this.groups[group];
  }
}
