import { Fifo } from "../model/actor/fifo.js";
import { encodeHostInput, type Packet } from "../wire/generated/codec.js";

export const PAYLOAD_BYTES_MAX = 256 * 1024;
const BATCH_BYTES_TARGET = 32 * 1024;
const PACKET_OVERHEAD_BYTES = 32;
const WAITING_BYTES_MAX = 32 * 1024 * 1024;

/** Hands an encoded `HostInput` to another host. False means "not now": the batch is offered again. */
export type SendBatch = (host: number, batch: Uint8Array) => boolean;

interface Lane {
  readonly packets: Fifo<Packet>;
  /** Encoded already, but refused by the transport. */
  batch: Uint8Array | undefined;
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
    this.lanes[host] ??= { packets: new Fifo(), batch: undefined };
    const lane = this.lanes[host];
    if (lane.packets.size === 0 && lane.batch === undefined) this.waitingHosts.push(host);
    lane.packets.push(packet);
    this.waitingBytes += packet.payload.length + PACKET_OVERHEAD_BYTES;
    return true;
  }

  flush(): void {
    if (!this.isEmpty) this.waitingHosts = this.waitingHosts.filter((host) => !this.flushLane(host));
  }

  private flushLane(host: number): boolean {
    const lane = this.lanes[host] as Lane;
    while (lane.batch !== undefined || lane.packets.size > 0) {
      lane.batch ??= this.takeBatch(lane);
      if (!this.sendBatch(host, lane.batch)) return false;
      lane.batch = undefined;
    }
    return true;
  }

  private takeBatch(lane: Lane): Uint8Array {
    const packets: Packet[] = [];
    let batchBytes = 0;
    while (batchBytes < BATCH_BYTES_TARGET && lane.packets.size > 0) {
      const packet = lane.packets.shift() as Packet;
      packets.push(packet);
      batchBytes += packet.payload.length + PACKET_OVERHEAD_BYTES;
    }
    this.waitingBytes -= batchBytes;
    return encodeHostInput({ packets, command: null });
  }
}
