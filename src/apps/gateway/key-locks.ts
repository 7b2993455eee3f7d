import { Fifo } from "../../model/actor/fifo.js";
import type { Bytes } from "./reply.js";

type LockMode = "read" | "write";

interface Lock {
  holders: number;
  mode: LockMode;
  readonly waiting: Fifo<{ readonly mode: LockMode; readonly grant: () => void }>;
}

/**
 * A first-come, first-served readers-writer lock for each key. The cluster may serve requests in any order, so the locks
 * are what keeps one connection's commands on a key in the order in which they were sent.
 */
export class KeyLocks {
  private readonly locks = new Map<Bytes, Lock>();

  async withLock<Value>(key: Bytes, mode: LockMode, work: () => Promise<Value>): Promise<Value> {
    const lock = this.locks.get(key) ?? { holders: 0, mode, waiting: new Fifo() };
    this.locks.set(key, lock);
    if (lock.waiting.size > 0 || !tryAcquire(lock, mode))
      await new Promise<void>((grant) => lock.waiting.push({ mode, grant }));
    try {
      return await work();
    } finally {
      this.release(key, lock);
    }
  }

  private release(key: Bytes, lock: Lock): void {
    lock.holders--;
    for (let next = lock.waiting.peek(); next && tryAcquire(lock, next.mode); next = lock.waiting.peek()) {
      lock.waiting.shift();
      next.grant();
    }
    if (lock.holders === 0) this.locks.delete(key);
  }
}

function tryAcquire(lock: Lock, mode: LockMode): boolean {
  if (lock.holders > 0 && (mode === "write" || lock.mode === "write")) return false;
  lock.holders++;
  lock.mode = mode;
  return true;
}
