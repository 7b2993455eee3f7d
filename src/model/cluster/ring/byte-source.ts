import type { ActorContext, Address } from "../../actor/actor.js";
import { Fifo } from "../../actor/fifo.js";
import { Counter } from "../../actor/metrics.js";
import type { Disk } from "../../storage/disk.js";
import { CHUNKS_IN_FLIGHT_MAX, sendStreamMessage } from "./stream-messages.js";

/** Streams the bytes of the records that exist from the start: read from the disk, and sent at a limited rate. */
export class ByteSource {
  private readonly wanted = new Fifo<{ to: Address; epoch: number; bytes: number }>();
  private readonly chunksWanted = new Map<Address, number>();

  constructor(
    private readonly context: ActorContext,
    private readonly disk: Disk | undefined,
    private readonly bytesPerMs: number,
  ) {}

  onRequest(to: Address, epoch: number, bytes: number): void {
    const chunks = this.chunksWanted.get(to) ?? 0;
    if (chunks >= CHUNKS_IN_FLIGHT_MAX) return;
    this.chunksWanted.set(to, chunks + 1);
    this.wanted.push({ to, epoch, bytes });
    if (this.wanted.size === 1) this.sendNext(this.context.now());
  }

  private sendNext(startMs: number): void {
    const { context, disk } = this;
    const next = this.wanted.peek();
    if (next === undefined) return;
    const { to, epoch, bytes } = next;
    const onRead = (readAtMs: number): void => {
      const sendAtMs = Math.max(readAtMs, startMs + bytes / this.bytesPerMs);
      context.at(sendAtMs, () => {
        this.wanted.shift();
        this.chunksWanted.set(to, (this.chunksWanted.get(to) as number) - 1);
        context.metrics.add(Counter.streamedBytes, bytes);
        sendStreamMessage(context, to, { epoch, sentBytes: bytes }, bytes);
        this.sendNext(Math.max(sendAtMs, context.resumedAtMs));
      });
    };
    if (disk === undefined) onRead(startMs);
    else disk.transfer(startMs, bytes, onRead);
  }
}
