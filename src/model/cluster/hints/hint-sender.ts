import type { Hint } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { Counter } from "../../actor/metrics.js";
import type { Random } from "../../actor/random.js";
import { keyOf } from "../../workload/operation.js";
import { packMessage } from "../messages.js";
import type { RingHistory } from "../placement/ring-history.js";
import { HintBuffer } from "./hint-buffer.js";
import type { HintSettings } from "./settings.js";
import type { Targets } from "./targets.js";

/** A batch goes in several messages if it is larger. */
const MESSAGE_BYTES_TARGET = 192 * 1024;
const NUMBERED_HINT_BYTES_MAX = 16;
const NAMED_HINT_OVERHEAD_BYTES = 20;

/** The sending side of read hints: reads are recorded in one buffer while the other is being sent. */
export class HintSender {
  private filling: HintBuffer;
  private shipping: HintBuffer;
  private readonly random: Random;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: HintSettings,
    private readonly ring: RingHistory,
    private readonly targets: Targets,
  ) {
    this.filling = new HintBuffer(settings.entriesMax, settings.collapses);
    this.shipping = new HintBuffer(settings.entriesMax, settings.collapses);
    this.random = context.random("hint sampling");
  }

  recordRead(read: Hint): void {
    const { metrics } = this.context;
    if (this.settings.sample < 1 && this.random.fraction() >= this.settings.sample) return;
    metrics.add(Counter.hintsNoted, 1);
    if (!this.filling.add(read)) metrics.add(Counter.hintsCollapsed, 1);
    if (this.filling.size === this.filling.capacity) this.swap();
  }

  /** The batch is sent from a timer, so that the read which fills a buffer is answered first. */
  swap(): void {
    if (this.filling.size === 0) return;
    this.ship();
    [this.filling, this.shipping] = [this.shipping, this.filling];
    this.context.at(this.context.now(), () => this.ship());
  }

  private ship(): void {
    if (this.shipping.size === 0) return;
    const placement = this.ring.current;
    const targetsOfGroup = new Map<number, Address[]>();
    const batches = new Map<Address, Hint[]>();
    for (const hint of this.shipping.drain()) {
      const group = placement.groupOf(keyOf(hint));
      const targets = targetsOfGroup.get(group) ?? this.targets.among(placement.replicasOf(group));
      targetsOfGroup.set(group, targets);
      for (const target of targets) if (batches.get(target)?.push(hint) === undefined) batches.set(target, [hint]);
    }
    for (const [target, hints] of batches) this.send(target, hints);
  }

  private send(target: Address, batch: readonly Hint[]): void {
    const { context, targets } = this;
    for (let start = 0, end = 0; start < batch.length; start = end) {
      for (let bytes = 0; end < batch.length && bytes < MESSAGE_BYTES_TARGET; end++) {
        const { name } = batch[end] as Hint;
        bytes += name === null ? NUMBERED_HINT_BYTES_MAX : NAMED_HINT_OVERHEAD_BYTES + 3 * name.length;
      }
      const hints = batch.slice(start, end);
      const message = packMessage({ hints: { hints, wantsAck: targets.needsAcks, isAck: false } });
      context.metrics.add(Counter.hintBytes, message.length);
      context.send(target, message, "hints");
    }
    context.metrics.add(Counter.hintsSent, batch.length);
    context.metrics.add(Counter.hintBatches, 1);
    if (targets.needsAcks) targets.onSent(target);
  }
}
