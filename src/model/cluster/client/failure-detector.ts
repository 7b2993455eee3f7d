import type { ActorContext, Address } from "../../actor/actor.js";
import { packMessage } from "../messages.js";
import type { ClusterSettings } from "../settings.js";

/** Ejects a server after consecutive timeouts. An ejected server gets no reads until it answers a probe. */
export class FailureDetector {
  private readonly consecutiveTimeouts = new Map<Address, number>();
  /** Maps each ejected server to one of its shards, which the probe names. */
  private readonly ejected = new Map<Address, number>();

  constructor(
    context: ActorContext,
    private readonly settings: NonNullable<ClusterSettings["clients"]["ejection"]>,
  ) {
    context.every(settings.probeEveryMs, () => {
      for (const [server, shard] of this.ejected)
        context.send(server, packMessage({ hello: { shard, askedAtMs: context.now() } }));
    });
  }

  usable(replicas: readonly Address[]): readonly Address[] {
    if (this.ejected.size === 0) return replicas;
    const left = replicas.filter((replica) => !this.ejected.has(replica));
    return left.length > 0 ? left : replicas;
  }

  onHeard(server: Address): void {
    if (this.consecutiveTimeouts.size > 0 && this.consecutiveTimeouts.delete(server)) this.ejected.delete(server);
  }

  onTimeout(server: Address, group: number): void {
    const timeouts = (this.consecutiveTimeouts.get(server) ?? 0) + 1;
    this.consecutiveTimeouts.set(server, timeouts);
    if (timeouts >= this.settings.after) this.ejected.set(server, group);
  }
}
