import type { Address, Channel } from "../model/actor/actor.js";
import { draw } from "../model/actor/distribution.js";
import type { Random } from "../model/actor/random.js";
import type { Network } from "./network.js";

export interface Router {
  readonly nowMs: number;
  readonly network: Network;
  route(from: Address, to: Address, dueAtMs: number, payload: Uint8Array): void;
}

/** The emulated links out of one actor. A message never overtakes an earlier one on its link and channel. */
export class Links {
  private readonly lastDueAtMs = { main: new Map<Address, number>(), hints: new Map<Address, number>() };

  constructor(
    private readonly host: Router,
    private readonly self: Address,
    private readonly delayRandom: Random,
    private readonly faultRandom: Random,
  ) {}

  send(to: Address, payload: Uint8Array, channel: Channel): void {
    const { host, self, faultRandom } = this;
    const { network, nowMs } = host;
    if (network.fixedDelayMs >= 0) {
      host.route(self, to, nowMs + network.fixedDelayMs, payload);
      return;
    }
    let dueAtMs = nowMs + draw(network.delayOf(self, to), this.delayRandom);
    let copies = 1;
    for (const { delayMs, jitterMs, loss, repeat } of network.degradationsOf(self, to, channel)) {
      if (faultRandom.fraction() < loss) return;
      if (faultRandom.fraction() < repeat) copies++;
      dueAtMs += delayMs + jitterMs * faultRandom.fraction();
    }
    dueAtMs = Math.max(dueAtMs, this.lastDueAtMs[channel].get(to) ?? 0);
    this.lastDueAtMs[channel].set(to, dueAtMs);
    for (; copies > 0; copies--) host.route(self, to, dueAtMs, payload);
  }
}
