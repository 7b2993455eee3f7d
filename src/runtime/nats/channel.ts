import type { Frame } from "../../wire/generated/codec.js";
import type { Bus, Subscription } from "./bus.js";
import { FRAME_BODY_BYTES_MAX } from "./frame.js";

const TICK_WALL_MS = 250;
const TICKS_BEFORE_RESEND = 3;
const SILENT_TICKS_MAX = 24;
export const CHANNEL_SILENCE_SECONDS = (SILENT_TICKS_MAX * TICK_WALL_MS) / 1000;

export interface ChannelEvents {
  onMessage(bytes: Uint8Array): void;
  /** The other end is gone, or cannot be reached, and the channel has closed. Without this, it waits for ever. */
  onSilence?(): void;
}

/**
 * Delivers messages in order and exactly once over a broker that may lose them, with heartbeats in both directions.
 * Silence is counted in ticks and not in time, so that this end's own stall is not blamed on the other.
 */
export class Channel {
  private readonly subscription: Subscription;
  private readonly ticker: NodeJS.Timeout;
  private unacknowledged: Array<Pick<Frame, "sequence" | "continued" | "body">> = [];
  private pieces: Uint8Array[] = [];
  private sent = 0;
  private received = 0;
  private silentTicks = 0;
  private ticksWithoutProgress = 0;
  private closed = false;

  constructor(
    private readonly bus: Pick<Bus, "publish" | "subscribe">,
    private readonly outSubject: string,
    inSubject: string,
    private readonly events: ChannelEvents,
  ) {
    this.subscription = bus.subscribe(inSubject, (frame) => this.receive(frame));
    this.ticker = setInterval(() => this.tick(), TICK_WALL_MS);
  }

  send(bytes: Uint8Array): void {
    if (this.closed) return;
    let start = 0;
    do {
      const end = start + FRAME_BODY_BYTES_MAX;
      const piece = { sequence: ++this.sent, continued: end < bytes.length, body: bytes.subarray(start, end) };
      this.unacknowledged.push(piece);
      this.bus.publish(this.outSubject, { ...piece, acknowledged: this.received });
      start = end;
    } while (start < bytes.length);
  }

  close(): void {
    this.closed = true;
    clearInterval(this.ticker);
    this.subscription.unsubscribe();
  }

  private receive({ sequence, acknowledged, continued, body }: Frame): void {
    this.silentTicks = 0;
    if ((this.unacknowledged[0]?.sequence ?? Number.POSITIVE_INFINITY) <= acknowledged) {
      this.unacknowledged = this.unacknowledged.filter((piece) => piece.sequence > acknowledged);
      this.ticksWithoutProgress = 0;
    }
    if (sequence !== this.received + 1) return;
    this.received = sequence;
    this.pieces.push(body);
    if (continued) return;
    // A plain array and not a `Buffer`, so that actors get the same type on every runtime.
    const { buffer, byteOffset, length } = Buffer.concat(this.pieces.splice(0));
    this.events.onMessage(new Uint8Array(buffer, byteOffset, length));
  }

  private tick(): void {
    if (++this.silentTicks > SILENT_TICKS_MAX && this.events.onSilence) {
      this.close();
      this.events.onSilence();
      return;
    }
    this.bus.publish(this.outSubject, { acknowledged: this.received });
    if (this.unacknowledged.length === 0 || ++this.ticksWithoutProgress < TICKS_BEFORE_RESEND) return;
    this.ticksWithoutProgress = 0;
    for (const piece of this.unacknowledged)
      this.bus.publish(this.outSubject, { ...piece, acknowledged: this.received });
  }
}
