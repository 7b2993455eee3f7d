import type { tailrace as wire } from "#wire";

/** Each interval is divided into this many ticks, so that an outage much shorter than an interval can be timed. */
export const TICKS_PER_INTERVAL = 1024;

/** Records the ticks of the current interval in which one host's reads succeeded, and those in which its writes did. */
export class ServiceTicks {
  private readonly reads = new Uint8Array(TICKS_PER_INTERVAL / 8);
  private readonly writes = new Uint8Array(TICKS_PER_INTERVAL / 8);

  constructor(private readonly sampleMs: number) {}

  mark(isWrite: boolean, nowMs: number): void {
    const tick = Math.floor((nowMs / this.sampleMs) * TICKS_PER_INTERVAL) % TICKS_PER_INTERVAL;
    ((isWrite ? this.writes : this.reads)[tick >> 3] as number) |= 1 << (tick & 7);
  }

  take(): wire.Ticks.$Properties {
    const ticks = { reads: this.reads.slice(), writes: this.writes.slice() };
    this.reads.fill(0);
    this.writes.fill(0);
    return ticks;
  }
}

/** The ticks in which any host saw a success of one kind. */
export class MergedTicks {
  private readonly byInterval = new Map<number, Uint8Array>();

  add(interval: number, bits: Uint8Array): void {
    if (bits.every((byte) => byte === 0)) return;
    const known = this.byInterval.get(interval);
    const merged = Uint8Array.from(bits, (byte, position) => byte | (known?.[position] ?? 0));
    this.byInterval.set(interval, merged);
  }

  forget(interval: number): void {
    this.byInterval.delete(interval);
  }

  /** Ticks count from time zero. */
  has(tick: number): boolean {
    const within = tick % TICKS_PER_INTERVAL;
    const byte = this.byInterval.get((tick - within) / TICKS_PER_INTERVAL)?.[within >> 3] ?? 0;
    return (byte & (1 << (within & 7))) !== 0;
  }
}
