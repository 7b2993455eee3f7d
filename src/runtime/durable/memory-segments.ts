import type { Random } from "../../model/actor/random.js";
import { ByteList } from "../../wire/byte-list.js";
import type { Segments } from "./segmented-log.js";

/** Segments in memory, for the virtual clock. Every crash leaves a torn record behind, as a real crash sometimes does. */
export class MemorySegments implements Segments {
  private readonly files = new Map<number, ByteList>();

  constructor(private readonly random: Random) {}

  list(): number[] {
    return [...this.files.keys()];
  }

  read(segment: number): Uint8Array {
    return this.files.get(segment)?.view().slice() ?? new Uint8Array(0);
  }

  append(segment: number, bytes: Uint8Array, length?: number): void {
    if (!this.files.has(segment)) this.files.set(segment, new ByteList());
    this.files.get(segment)?.append(bytes, length);
  }

  remove(segment: number): void {
    this.files.delete(segment);
  }

  abandon(segment: number, lastFrame: Uint8Array | undefined): void {
    if (lastFrame !== undefined) this.append(segment, lastFrame.subarray(0, this.random.below(lastFrame.length)));
  }
}
