import { tailrace as wire } from "#wire";
import { encodeControl } from "../../wire/control.js";
import type { Frame } from "../../wire/generated/codec.js";
import type { Bus, Subscription } from "./bus.js";
import { FRAME_BODY_BYTES_MAX } from "./frame.js";

const TICK_WALL_MS = 250;
const SILENT_TICKS_MAX = 24;
export const CHANNEL_SILENCE_SECONDS = (SILENT_TICKS_MAX * TICK_WALL_MS) / 1000;

/**
 * The window bounds the bytes that are published and not yet acknowledged. It shrinks at each tick, and grows by each
 * byte that is acknowledged promptly, so it stays below what the path delivers in about a second. The heartbeats of all
 * channels on a slow link therefore queue for too short a time to be taken for silence.
 */
const WINDOW_BYTES_MIN = 32 * 1024;
const WINDOW_BYTES_MAX = 4 * 1024 * 1024;
const WINDOW_SHARE_KEPT_PER_TICK = 0.75;
const PROMPT_TICKS_MAX = 2;
const PIECES_PER_WINDOW = 4;
/** It is below the smallest window, so a sender whose window is full never waits for a heartbeat. */
const ACKNOWLEDGE_AFTER_BYTES = WINDOW_BYTES_MIN / 2;
/** About what a frame's subject and fields add on the wire. */
const PIECE_OVERHEAD_BYTES = 100;
/** It is above the size of any one message, such as a run's history. */
const WAITING_BYTES_MAX = 2 ** 30;

type Piece = Pick<Frame, "sequence" | "continued" | "body">;

const bytesOf = ({ body }: Piece): number => body.length + PIECE_OVERHEAD_BYTES;

export interface ChannelEvents {
  onMessage(bytes: Uint8Array): void;
  /** The other end is gone, cannot be reached or is 1 GiB behind, and the channel has closed. Without this, it waits for ever. */
  onSilence?(): void;
}

/**
 * Delivers messages in order and exactly once over a broker that may lose them, with heartbeats in both directions.
 * The broker keeps each publisher's order, so a piece is lost only if a later heartbeat arrives without it. Nothing is
 * sent again merely because it is slow. Silence is counted in ticks and not in time, so that this end's own stall is
 * not blamed on the other.
 */
export class Channel {
  private readonly subscription: Subscription;
  private readonly ticker: NodeJS.Timeout;
  /** Messages that wait for room in the window. The first may be what is left of one. */
  private readonly waiting: Uint8Array[] = [];
  private readonly unacknowledged: Array<{ piece: Piece; publishedAtTick: number }> = [];
  private unacknowledgedBytes = 0;
  private windowBytes = WINDOW_BYTES_MIN;
  private published = 0;
  private resends = 0;
  /** Pieces that came after a gap, by sequence number. The other end's window bounds them. */
  private readonly early = new Map<number, Piece>();
  private readonly bodies: Uint8Array[] = [];
  private received = 0;
  private bytesToAcknowledge = 0;
  private ticks = 0;
  private silentTicks = 0;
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

  /** The bytes must not change afterwards. */
  send(bytes: Uint8Array): void {
    if (this.closed) return;
    this.waiting.push(bytes);
    this.fillWindow();
  }

  /** Waiting messages get one more window, so that a last message leaves, but a large one does not flood the link. */
  close(): void {
    if (this.closed) return;
    this.windowBytes += this.unacknowledgedBytes;
    this.fillWindow();
    this.closed = true;
    clearInterval(this.ticker);
    this.subscription.unsubscribe();
  }

  private fillWindow(): void {
    const { waiting, windowBytes } = this;
    const pieceBytesMax = Math.min(FRAME_BODY_BYTES_MAX, Math.floor(windowBytes / PIECES_PER_WINDOW));
    while (waiting.length > 0 && this.unacknowledgedBytes < windowBytes) {
      const bytes = waiting[0] as Uint8Array;
      const continued = bytes.length > pieceBytesMax;
      if (continued) waiting[0] = bytes.subarray(pieceBytesMax);
      else waiting.shift();
      const piece = { sequence: ++this.published, continued, body: bytes.subarray(0, pieceBytesMax) };
      this.unacknowledged.push({ piece, publishedAtTick: this.ticks });
      this.unacknowledgedBytes += bytesOf(piece);
      this.publish(piece);
    }
  }

  private publish(piece: Partial<Piece>): void {
    this.bytesToAcknowledge = 0;
    this.bus.publish(this.outSubject, { ...piece, acknowledged: this.received });
  }

  private publishStatus(status: wire.ChannelStatus.$Properties): void {
    this.publish({ body: encodeControl(wire.ChannelStatus, status) });
  }

  private receive(frame: Frame): void {
    this.silentTicks = 0;
    this.onAcknowledged(frame.acknowledged);
    if (frame.sequence === 0) this.onStatus(wire.ChannelStatus.decode(frame.body));
    else if (frame.sequence > this.received + 1) this.early.set(frame.sequence, frame);
    else if (frame.sequence > this.received) this.deliverFrom(frame);
    if (this.closed) return;
    this.fillWindow();
    if (this.bytesToAcknowledge >= ACKNOWLEDGE_AFTER_BYTES) this.publish({});
  }

  private onAcknowledged(sequence: number): void {
    const count = this.unacknowledged.length - (this.published - sequence);
    if (count <= 0) return;
    for (const { piece, publishedAtTick } of this.unacknowledged.splice(0, count)) {
      this.unacknowledgedBytes -= bytesOf(piece);
      if (this.ticks - publishedAtTick <= PROMPT_TICKS_MAX)
        this.windowBytes = Math.min(WINDOW_BYTES_MAX, this.windowBytes + bytesOf(piece));
    }
  }

  private onStatus({ published, resends, lostAfterResends }: wire.ChannelStatus): void {
    if (published > this.received) this.publishStatus({ lostAfterResends: resends });
    // A report about a heartbeat from before the latest resend is of a loss that has been dealt with.
    if (lostAfterResends !== this.resends) return;
    this.resends++;
    for (const { piece } of this.unacknowledged) this.publish(piece);
  }

  private deliverFrom(first: Piece): void {
    for (let piece: Piece | undefined = first; piece && !this.closed; piece = this.early.get(this.received + 1)) {
      this.early.delete(++this.received);
      this.bytesToAcknowledge += bytesOf(piece);
      this.bodies.push(piece.body);
      if (piece.continued) continue;
      // A plain array and not a `Buffer`, so that actors get the same type on every runtime.
      const { buffer, byteOffset, length } = Buffer.concat(this.bodies.splice(0));
      this.events.onMessage(new Uint8Array(buffer, byteOffset, length));
    }
  }

  private tick(): void {
    const isFull = this.waiting.reduce((sum, { length }) => sum + length, 0) > WAITING_BYTES_MAX;
    if ((++this.silentTicks > SILENT_TICKS_MAX || isFull) && this.events.onSilence) {
      this.close();
      this.events.onSilence();
      return;
    }
    this.ticks++;
    this.windowBytes = Math.max(WINDOW_BYTES_MIN, this.windowBytes * WINDOW_SHARE_KEPT_PER_TICK);
    this.publishStatus({ published: this.published, resends: this.resends });
  }
}
