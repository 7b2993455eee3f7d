import { Fifo } from "../../model/actor/fifo.js";
import type { Bytes } from "../../model/cluster/keyspace/reply.js";

type LockMode = "read" | "write";

/** Every command on some keys holds this lock for reading, so that a command on all keys can hold it for writing. */
const EVERY_KEY = Symbol("every key");
type LockName = Bytes | typeof EVERY_KEY;

interface Lock {
  readonly name: LockName;
  holders: number;
  mode: LockMode;
  readonly waiting: Fifo<{ readonly mode: LockMode; readonly grant: () => void }>;
}

/**
 * A first-come, first-served readers-writer lock for each key. The cluster may serve requests in any order, so the locks
 * are what keeps one connection's commands on a key in the order in which they were sent.
 *
 * A command joins the queues of all its locks at once. It waits only for earlier commands, so there is no deadlock.
 */
export class KeyLocks {
  private readonly locks = new Map<LockName, Lock>();

  /** The keys must be distinct. */
  withKeys<Value>(keys: readonly Bytes[], mode: LockMode, work: () => Promise<Value>): Promise<Value> {
    return this.withLocks([[EVERY_KEY, "read"], ...keys.map((key) => [key, mode] as const)], work);
  }

  withEveryKey<Value>(work: () => Promise<Value>): Promise<Value> {
    return this.withLocks([[EVERY_KEY, "write"]], work);
  }

  private async withLocks<Value>(
    wanted: ReadonlyArray<readonly [LockName, LockMode]>,
    work: () => Promise<Value>,
  ): Promise<Value> {
    const grants: Array<Promise<void>> = [];
    const locks = wanted.map(([name, mode]) => {
      const lock: Lock = this.locks.get(name) ?? { name, holders: 0, mode, waiting: new Fifo() };
      this.locks.set(name, lock);
      if (lock.waiting.size > 0 || !tryAcquire(lock, mode))
        grants.push(new Promise((grant) => lock.waiting.push({ mode, grant })));
      return lock;
    });
    if (grants.length > 0) await Promise.all(grants);
    try {
      return await work();
    } finally {
      for (const lock of locks) this.release(lock);
    }
  }

  private release(lock: Lock): void {
    lock.holders--;
    for (let next = lock.waiting.peek(); next && tryAcquire(lock, next.mode); next = lock.waiting.peek()) {
      lock.waiting.shift();
      next.grant();
    }
    if (lock.holders === 0) this.locks.delete(lock.name);
  }
}

function tryAcquire(lock: Lock, mode: LockMode): boolean {
  if (lock.holders > 0 && (mode === "write" || lock.mode === "write")) return false;
  lock.holders++;
  lock.mode = mode;
  return true;
}
