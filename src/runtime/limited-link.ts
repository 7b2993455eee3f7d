import type { ActorContext, Address, Channel } from "../model/actor/actor.js";
import { Fifo } from "../model/actor/fifo.js";
import { Counter } from "../model/actor/metrics.js";
import type { Links } from "./links.js";
import type { Network } from "./network.js";

/** A message is dropped if it would wait longer than this for the link, or behind more messages than this. */
const BACKLOG_MS_MAX = 60_000;
const BACKLOG_MESSAGES_MAX = 200_000;

interface Outgoing {
  readonly to: Address;
  readonly bytes: Uint8Array;
  readonly channel: Channel;
  readonly sizeBytes: number;
}

/**
 * A server's link of limited bandwidth. Each direction carries one message at a time, in order of arrival.
 * Between two servers, the receiver's link starts on a message when its first byte arrives, so the two times overlap.
 */
export class LimitedLink {
  /** Messages wait here, and not in the network, so that a crash loses those that have not left. */
  private readonly waiting = new Fifo<Outgoing & { readonly startMs: number }>();
  private sendingUntilMs = 0;
  private receivingUntilMs = 0;
  private readonly admittedUntilMs = new Fifo<number>();

  constructor(
    private readonly context: Pick<ActorContext, "now" | "at" | "metrics">,
    private readonly links: Links,
    private readonly network: Network,
  ) {}

  send(message: Outgoing): void {
    const { context, waiting } = this;
    const startMs = Math.max(context.now(), this.sendingUntilMs);
    if (this.overflows(startMs - context.now(), waiting.size)) return;
    this.sendingUntilMs = startMs + message.sizeBytes / this.network.linkBytesPerMs;
    if (waiting.size === 0 && startMs === context.now()) this.transmit(message);
    else {
      if (waiting.size === 0) context.at(startMs, this.transmitNext);
      const { to, bytes, channel, sizeBytes } = message;
      waiting.push({ to, bytes, channel, sizeBytes, startMs });
    }
  }

  /** Returns when the message's last byte is in, or null if it is dropped. */
  admit(firstByteAtMs: number, sizeBytes: number): number | null {
    const { admittedUntilMs } = this;
    while ((admittedUntilMs.peek() ?? Number.POSITIVE_INFINITY) <= firstByteAtMs) admittedUntilMs.shift();
    if (this.overflows(this.receivingUntilMs - firstByteAtMs, admittedUntilMs.size)) return null;
    this.receivingUntilMs = Math.max(firstByteAtMs, this.receivingUntilMs) + sizeBytes / this.network.linkBytesPerMs;
    admittedUntilMs.push(this.receivingUntilMs);
    return this.receivingUntilMs;
  }

  private overflows(waitMs: number, messages: number): boolean {
    const isFull = waitMs > BACKLOG_MS_MAX || messages >= BACKLOG_MESSAGES_MAX;
    if (isFull) this.context.metrics.add(Counter.linkDrops, 1);
    return isFull;
  }

  private readonly transmitNext = (): void => {
    this.transmit(this.waiting.shift() as Outgoing);
    const next = this.waiting.peek();
    if (next !== undefined) this.context.at(next.startMs, this.transmitNext);
  };

  private transmit({ to, bytes, channel, sizeBytes }: Outgoing): void {
    const { meteredActors, linkBytesPerMs } = this.network;
    // A client has no link of its own to wait for the last byte, so the sender adds that time.
    this.links.send(to, bytes, channel, sizeBytes, to < meteredActors ? 0 : sizeBytes / linkBytesPerMs);
  }
}
