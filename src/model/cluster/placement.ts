import type { Address } from "../actor/actor.js";
import { binarySearch } from "../actor/binary-search.js";
import { fractionOfHash, hashKey } from "../actor/random.js";
import type { Key } from "../workload/operation.js";
import type { ClusterSettings } from "./settings.js";

/** Which servers hold each key. It never changes, and does not depend on the seed. */
export interface Placement {
  readonly groupCount: number;
  /** The index of the key's replica group: its range of the ring, or its shard. */
  groupOf(key: Key): number;
  /** The group's servers in ring order. A shard's initial primary comes first. */
  replicasOf(group: number): readonly Address[];
}

type PlacementSettings = Pick<ClusterSettings, "servers" | "replication">;

let last: { shape: string; placement: Placement } | undefined;

/** All actors of a host share one instance, so that it stays in the processor's cache. */
export function placementOf({ servers: { count }, replication }: PlacementSettings): Placement {
  const { factor, virtualNodes, replicaSets } = replication;
  const shape = [count, factor, virtualNodes, replicaSets?.shards].join();
  if (last?.shape !== shape) {
    const placement =
      virtualNodes > 0 ? new TokenRing(count, factor, virtualNodes) : new EvenRing(count, factor, replicaSets?.shards);
    last = { shape, placement };
  }
  return last.placement;
}

/** The replicas that serve a group's reads at time zero, as far as the scenario can tell. */
export function initialReadersOf(group: number, shape: PlacementSettings): readonly Address[] {
  const replicas = placementOf(shape).replicasOf(group);
  const preference = shape.replication.replicaSets?.readPreference ?? "nearest";
  if (typeof preference === "number" && replicas.includes(preference)) return [preference];
  if (preference === "secondary" && replicas.length > 1) return replicas.slice(1);
  return preference === "nearest" ? replicas : replicas.slice(0, 1);
}

/** The key's position on the ring, from 0 to 1. */
function positionOf(key: Key): number {
  return fractionOfHash(hashKey(0, key));
}

/** A ring of equal ranges, whose first replicas are spread evenly over the servers. */
export class EvenRing implements Placement {
  private readonly groups: Address[][];

  constructor(
    serverCount: number,
    factor: number,
    readonly groupCount = serverCount,
  ) {
    this.groups = Array.from({ length: groupCount }, (_, group) => {
      const first = groupCount < serverCount ? Math.floor((group * serverCount) / groupCount) : group;
      return Array.from({ length: factor }, (_, step) => (first + step) % serverCount);
    });
  }

  groupOf(key: Key): number {
    return Math.floor(positionOf(key) * this.groupCount);
  }

  replicasOf(group: number): readonly Address[] {
    return this.groups[group] as Address[];
  }
}

/** Virtual nodes: each server owns several random tokens, and a key belongs to the owners of the next tokens. */
class TokenRing implements Placement {
  readonly groupCount: number;
  private readonly tokens: Array<{ position: number; owner: Address }>;
  private readonly groups = new Map<number, readonly Address[]>();

  constructor(
    serverCount: number,
    private readonly factor: number,
    tokensEach: number,
  ) {
    this.groupCount = serverCount * tokensEach;
    this.tokens = Array.from({ length: this.groupCount }, (_, token) => ({
      position: positionOf(`token ${token}`),
      owner: Math.floor(token / tokensEach),
    })).sort((first, second) => first.position - second.position);
  }

  groupOf(key: Key): number {
    const { tokens, groupCount } = this;
    const position = positionOf(key);
    return binarySearch(0, groupCount, (token) => (tokens[token]?.position as number) >= position) % groupCount;
  }

  replicasOf(group: number): readonly Address[] {
    const known = this.groups.get(group);
    if (known !== undefined) return known;
    const owners = new Set<Address>();
    for (let token = group; owners.size < this.factor && token < group + this.groupCount; token++) {
      owners.add(this.tokens[token % this.groupCount]?.owner as Address);
    }
    this.groups.set(group, [...owners]);
    return this.replicasOf(group);
  }
}
