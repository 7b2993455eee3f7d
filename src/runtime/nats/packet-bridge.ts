import { messageOf } from "../../base/errors.js";
import { decodeOutgoing } from "../../wire/generated/codec.js";
import { OWNER_WRITER } from "../host-thread.js";
import type { ThreadGroup } from "../threads/thread-group.js";
import type { Bus, Subscription } from "./bus.js";
import { subjects } from "./subjects.js";

/** This plus the largest batch still fits in one frame. */
const GATHERED_BYTES_MAX = 128 * 1024;
const WAITING_BYTES_MAX = 64 * 1024 * 1024;

/** On the plain clock, carries packets between one process's hosts and the broker, and notices any that the broker lost. */
export class PacketBridge {
  private readonly sentTo = new Map<number, number>();
  private readonly subscriptions: Subscription[] = [];
  private isClosed = false;

  /** No other bridge of the run may have the same `sender`. */
  constructor(
    private readonly bus: Pick<Bus, "publish" | "subscribe" | "count" | "onFailure">,
    private readonly run: string,
    private readonly sender: number,
    private readonly group: Pick<ThreadGroup, "threads" | "outgoing">,
  ) {
    this.pump().catch((error: unknown) => bus.onFailure(messageOf(error)));
  }

  /** A host that replaces another has missed the start of each sender's sequence. */
  listen(index: number, joinsLate: boolean): void {
    const { bus } = this;
    const receivedFrom = new Map<number, number>();
    const subscription = bus.subscribe(subjects.host(this.run, index), ({ sender, sequence, body }) => {
      const last = receivedFrom.get(sender) ?? (joinsLate ? sequence - 1 : 0);
      if (sequence <= last) return bus.count("ignoredMessages", 1);
      receivedFrom.set(sender, sequence);
      // The connection is always read, since a broker stalls every sender behind a slow reader.
      const thread = this.group.threads.get(index);
      const hasRoom = (thread?.waitingBytes ?? 0) < WAITING_BYTES_MAX;
      bus.count("lostBatches", sequence - last - (hasRoom ? 1 : 0));
      if (hasRoom) thread?.feed(body);
    });
    this.subscriptions.push(subscription);
  }

  close(): void {
    this.isClosed = true;
    for (const subscription of this.subscriptions) subscription.unsubscribe();
    // An empty record ends the pump's wait.
    this.group.outgoing.tryWrite(OWNER_WRITER, new Uint8Array(0));
  }

  /** All that is waiting for one host leaves in one frame, so a busy host sends fewer and larger ones. */
  private async pump(): Promise<void> {
    const { outgoing } = this.group;
    for (await outgoing.whenFilled(); !this.isClosed; await outgoing.whenFilled()) {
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
        this.bus.publish(subjects.host(this.run, host), { sender: this.sender, sequence, body });
      }
    }
  }
}
