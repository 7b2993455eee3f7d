import { Fifo } from "../model/actor/fifo.js";
import { encodeHostInput, type Packet } from "../wire/generated/codec.js";

export const PAYLOAD_BYTES_MAX = 256 * 1024;
const BATCH_BYTES_TARGET = 32 * 1024;
const PACKET_OVERHEAD_BYTES = 32;
const WAITING_BYTES_MAX = 32 * 1024 * 1024;

/**
 * Hands an encoded `HostInput` to another host. `dueMs` is when its earliest packet is due.
 * If this returns false, the batch is offered again later.
 */
export type SendBatch = (host: number, batch: Uint8Array, dueMs: number) => boolean;

/** What is waiting for one other host. */
interface Lane {
  readonly packets: Fifo<Packet>;
  /** Encoded already, but refused by the transport. */
  batch: Uint8Array | undefined;
  batchDueMs: number;
}

/** Packets bound for other hosts, sent in one batch for each. It never blocks. */
export class Outbox {
  private readonly lanes: Array<Lane | undefined> = [];
  private waitingHosts: number[] = [];
  private waitingBytes = 0;

  constructor(private readonly sendBatch: SendBatch) {}

  get isEmpty(): boolean {
    return this.waitingHosts.length === 0;
  }

  /** Returns false if there is no room. */
  add(host: number, packet: Packet): boolean {
    if (this.waitingBytes > WAITING_BYTES_MAX) return false;
    this.lanes[host] ??= { packets: new Fifo(), batch: undefined, batchDueMs: 0 };
    const lane = this.lanes[host];
    if (lane.packets.size === 0 && lane.batch === undefined) this.waitingHosts.push(host);
    lane.packets.push(packet);
    this.waitingBytes += packet.payload.length + PACKET_OVERHEAD_BYTES;
    return true;
  }

  flush(): void {
    if (this.isEmpty) return;
    this.waitingHosts = this.waitingHosts.filter((host) => !this.flushLane(host));
  }

  private flushLane(host: number): boolean {
    const lane = this.lanes[host] as Lane;
    while (lane.batch !== undefined || lane.packets.size > 0) {
      lane.batch ??= this.takeBatch(lane);
      if (!this.sendBatch(host, lane.batch, lane.batchDueMs)) return false;
      lane.batch = undefined;
    }
    return true;
  }

  private takeBatch(lane: Lane): Uint8Array {
    const packets: Packet[] = [];
    let batchBytes = 0;
    lane.batchDueMs = Number.POSITIVE_INFINITY;
    while (batchBytes < BATCH_BYTES_TARGET && lane.packets.size > 0) {
      const packet = lane.packets.shift() as Packet;
      packets.push(packet);
      lane.batchDueMs = Math.min(lane.batchDueMs, packet.dueAtMs);
      batchBytes += packet.payload.length + PACKET_OVERHEAD_BYTES;
    }
    this.waitingBytes -= batchBytes;
    return encodeHostInput({ packets, command: null });
  }
}
