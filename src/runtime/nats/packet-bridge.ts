import { decodeOutgoing, type Frame } from "../../wire/generated/codec.js";
import type { HostThread } from "../host-thread.js";
import type { Inbox } from "../inbox.js";
import type { Bus } from "./bus.js";
import { subjects } from "./subjects.js";

/** This plus the largest batch still fits in one frame. */
const GATHERED_BYTES_MAX = 128 * 1024;
const WAITING_BYTES_MAX = 64 * 1024 * 1024;

/** On the plain clock, carries one host's packets between its rings and the broker, and notices any that the broker lost. */
export class PacketBridge {
  private readonly sentTo = new Map<number, number>();
  private readonly receivedFrom = new Map<number, number>();

  constructor(
    private readonly bus: Pick<Bus, "publish" | "subscribe" | "count">,
    private readonly run: string,
    private readonly processId: number,
    private readonly thread: Pick<HostThread, "feed" | "waitingBytes">,
  ) {}

  /** A host that replaces another has missed the start of each sender's sequence. */
  listen(index: number, joinsLate: boolean): void {
    this.bus.subscribe(subjects.host(this.run, index), (frame) => this.receive(frame, joinsLate));
  }

  /** Never returns. All that is waiting for one host leaves in one frame, so a busy host sends fewer and larger ones. */
  async pump(outgoing: Inbox): Promise<never> {
    for (;;) {
      await outgoing.whenFilled();
      const batchesFor = new Map<number, Uint8Array[]>();
      for (let gatheredBytes = 0; gatheredBytes < GATHERED_BYTES_MAX; ) {
        const record = outgoing.read();
        if (record === undefined) break;
        const { host, batch } = decodeOutgoing(record);
        if (batchesFor.get(host)?.push(batch) === undefined) batchesFor.set(host, [batch]);
        gatheredBytes += batch.length;
      }
      for (const [host, batches] of batchesFor) {
        const sequence = (this.sentTo.get(host) ?? 0) + 1;
        this.sentTo.set(host, sequence);
        const body = batches.length === 1 ? (batches[0] as Uint8Array) : Buffer.concat(batches);
        this.bus.publish(subjects.host(this.run, host), { sender: this.processId, sequence, body });
      }
    }
  }

  private receive({ sender, sequence, body }: Frame, joinsLate: boolean): void {
    const last = this.receivedFrom.get(sender) ?? (joinsLate ? sequence - 1 : 0);
    if (sequence <= last) {
      this.bus.count("ignoredMessages", 1);
      return;
    }
    this.receivedFrom.set(sender, sequence);
    // The connection is always read, since a broker stalls every sender behind a slow reader.
    const hasRoom = this.thread.waitingBytes < WAITING_BYTES_MAX;
    this.bus.count("lostBatches", sequence - last - (hasRoom ? 1 : 0));
    if (hasRoom) this.thread.feed(body);
  }
}
