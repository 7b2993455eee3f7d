import type { ActorContext, Address } from "../../actor/actor.js";
import { packMessage } from "../messages.js";
import type { ClusterSettings } from "../settings.js";

/** A failure detector: a server that times out so often in a row gets no reads until it answers a probe. */
export class Ejections {
  private readonly timeoutsInARow = new Map<Address, number>();
  /** Each with a shard that it carries, to ask it about. */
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
    if (this.timeoutsInARow.size > 0 && this.timeoutsInARow.delete(server)) this.ejected.delete(server);
  }

  onTimeout(server: Address, group: number): void {
    const timeouts = (this.timeoutsInARow.get(server) ?? 0) + 1;
    this.timeoutsInARow.set(server, timeouts);
    if (timeouts >= this.settings.after) this.ejected.set(server, group);
  }
}
