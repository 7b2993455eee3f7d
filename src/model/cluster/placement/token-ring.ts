import type { Address } from "../../actor/actor.js";
import type { Key } from "../../workload/operation.js";
import { membersAfter, type Placement, type PlacementSettings, positionOf, type RingChange } from "./placement.js";
import { randomTokensOf } from "./token-allocator.js";
import { linked, type Owners, ownersOf, rangeSizeOf, replicasFrom, type Token } from "./tokens.js";

const ARCS_PER_TOKEN = 4;

/**
 * Virtual nodes: each server owns several tokens, and a key belongs to the owners of the next ones.
 * Spare servers' tokens already divide the ring, so that a range keeps its index when they join.
 */
export class TokenRing implements Placement {
  readonly replicaGroupCount: number;
  private readonly groups: Array<readonly Address[] | undefined>;
  /** The tokens' positions, and then one that no key is past. */
  private readonly positions: Float64Array;
  /** For each of many equal arcs of the ring, the first token that is not before it. A search for a key starts there. */
  private readonly firstTokens: Int32Array;
  private readonly owners: Owners;

  constructor(
    private readonly settings: PlacementSettings,
    readonly members: readonly Address[],
    private readonly tokens: readonly Token[],
  ) {
    this.replicaGroupCount = tokens.length;
    this.groups = new Array(tokens.length).fill(undefined);
    this.positions = Float64Array.from([...tokens.map(({ position }) => position), Number.POSITIVE_INFINITY]);
    const arcs = 2 ** Math.ceil(Math.log2(ARCS_PER_TOKEN * tokens.length));
    this.firstTokens = new Int32Array(arcs);
    for (let arc = 0, token = 0; arc < arcs; arc++) {
      while ((this.positions[token] as number) < arc / arcs) token++;
      this.firstTokens[arc] = token;
    }
    this.owners = ownersOf(settings.factor, settings.zones, members);
  }

  replicaGroupOf(key: Key): number {
    const { positions, firstTokens } = this;
    const position = positionOf(key);
    let token = firstTokens[Math.floor(position * firstTokens.length)] as number;
    while ((positions[token] as number) < position) token++;
    return token === this.replicaGroupCount ? 0 : token;
  }

  replicasOf(group: number): readonly Address[] {
    this.groups[group] ??= replicasFrom(this.tokens[group] as Token, this.owners);
    return this.groups[group];
  }

  shareOf(group: number): number {
    return rangeSizeOf(this.tokens[group] as Token);
  }

  after(change: RingChange): Placement {
    return new TokenRing(this.settings, membersAfter(this.members, change), this.tokens);
  }
}

export function tokensOf({ zones, virtualNodes, tokens }: PlacementSettings): readonly Token[] {
  return linked(tokens ?? zones.flatMap((_, server) => randomTokensOf(server, virtualNodes)));
}
