import { Fifo } from "../../model/actor/fifo.js";
import type { Bytes } from "./reply.js";

type Access = "read" | "write";

interface Lane {
  running: number;
  access: Access;
  readonly waiting: Fifo<{ readonly access: Access; readonly start: () => void }>;
}

/**
 * Orders one connection's work on each key, since the cluster may serve requests in any order.
 * Reads of a key run side by side, a write runs alone, and different keys never wait for each other.
 */
export class KeyTurns {
  private readonly lanes = new Map<Bytes, Lane>();

  async take<Value>(key: Bytes, access: Access, work: () => Promise<Value>): Promise<Value> {
    const lane = this.lanes.get(key) ?? { running: 0, access, waiting: new Fifo() };
    this.lanes.set(key, lane);
    if (lane.waiting.size > 0 || !enter(lane, access))
      await new Promise<void>((start) => lane.waiting.push({ access, start }));
    try {
      return await work();
    } finally {
      this.leave(key, lane);
    }
  }

  private leave(key: Bytes, lane: Lane): void {
    lane.running--;
    for (let next = lane.waiting.peek(); next !== undefined && enter(lane, next.access); next = lane.waiting.peek()) {
      lane.waiting.shift();
      next.start();
    }
    if (lane.running === 0) this.lanes.delete(key);
  }
}

function enter(lane: Lane, access: Access): boolean {
  if (lane.running > 0 && (access === "write" || lane.access === "write")) return false;
  lane.running++;
  lane.access = access;
  return true;
}
