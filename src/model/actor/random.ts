const TWO_TO_32 = 2 ** 32;

/** MurmurHash3's finalizer: every input bit affects every output bit. */
function scramble(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

/** Folds a whole number below 2^53 into a 32-bit hash. */
export function hashNumber(hash: number, value: number): number {
  const low = scramble((hash + 0x9e3779b9) ^ value);
  return scramble((low + 0x7f4a7c15) ^ (value / TWO_TO_32));
}

export function hashText(hash: number, text: string): number {
  let result = hash;
  for (let index = 0; index < text.length; index++) {
    result = Math.imul(result ^ text.charCodeAt(index), 0x01000193);
  }
  return hashNumber(result, text.length);
}

/** FNV-1a, from 0 to 2^32. */
export function hashBytes(hash: number, bytes: Uint8Array): number {
  let result = hash | 0;
  for (let index = 0; index < bytes.length; index++) result = Math.imul(result ^ (bytes[index] as number), 0x01000193);
  return result >>> 0;
}

/** Maps a hash to a number in [0, 1). */
export function fractionOfHash(hash: number): number {
  return (hash >>> 0) / TWO_TO_32;
}

export function hashKey(hash: number, key: number | string): number {
  return typeof key === "number" ? hashNumber(hash, key) : hashText(hash, key);
}

/** A seeded stream of pseudo-random numbers, by the sfc32 algorithm. */
export class Random {
  private a = 1;
  private b = 2;
  private c = 3;
  private counter = 1;

  /** Identities that differ in any part give independent streams. */
  constructor(...identity: ReadonlyArray<number | string>) {
    for (const part of identity) {
      this.a = hashKey(this.a, part);
      this.b = hashKey(this.b, part);
      this.c = hashKey(this.c, part);
    }
    for (let round = 0; round < 12; round++) this.word();
  }

  /** Uniform in [0, 1), with all 53 bits. */
  fraction(): number {
    return ((this.word() >>> 5) * 2 ** 26 + (this.word() >>> 6)) / 2 ** 53;
  }

  /** A uniform whole number from 0 to `count - 1`. */
  below(count: number): number {
    return Math.floor(this.fraction() * count);
  }

  /** Exponential with mean 1. */
  exponential(): number {
    return -Math.log(1 - this.fraction());
  }

  /** Standard normal, by the Box-Muller transform. */
  normal(): number {
    return Math.sqrt(2 * this.exponential()) * Math.cos(2 * Math.PI * this.fraction());
  }

  private word(): number {
    const result = (this.a + this.b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result;
  }
}
