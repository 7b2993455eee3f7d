import { hashKey, hashNumber } from "../actor/random.js";
import type { Key } from "../workload/operation.js";

/**
 * Remembers at least the last `capacity` keys, in two generations. When the newer is full, the older is cleared and
 * reused, so the false-positive rate stays within its bound however many keys are added.
 */
export class BloomFilter {
  private readonly bitCount: number;
  private readonly probeCount: number;
  private newer: Uint32Array;
  private older: Uint32Array;
  private addedToNewer = 0;

  constructor(
    private readonly capacity: number,
    falsePositives: number,
  ) {
    const bitsPerKey = -Math.log(falsePositives / 2) / Math.LN2 ** 2;
    this.bitCount = 32 * Math.ceil((capacity * bitsPerKey) / 32);
    this.probeCount = Math.max(1, Math.round(bitsPerKey * Math.LN2));
    this.newer = new Uint32Array(this.bitCount / 32);
    this.older = new Uint32Array(this.bitCount / 32);
  }

  has(key: Key): boolean {
    const hash = hashKey(1, key);
    return this.holds(this.newer, hash) || this.holds(this.older, hash);
  }

  add(key: Key): void {
    const hash = hashKey(1, key);
    if (this.holds(this.newer, hash)) return;
    if (this.addedToNewer++ >= this.capacity) {
      [this.older, this.newer] = [this.newer, this.older.fill(0)];
      this.addedToNewer = 1;
    }
    for (let probe = 0; probe < this.probeCount; probe++) {
      const bit = this.bitOf(hash, probe);
      (this.newer[bit >>> 5] as number) |= 1 << bit;
    }
  }

  private holds(words: Uint32Array, hash: number): boolean {
    for (let probe = 0; probe < this.probeCount; probe++) {
      const bit = this.bitOf(hash, probe);
      if (((words[bit >>> 5] as number) & (1 << bit)) === 0) return false;
    }
    return true;
  }

  private bitOf(hash: number, probe: number): number {
    return (hashNumber(hash, probe) >>> 0) % this.bitCount;
  }
}
