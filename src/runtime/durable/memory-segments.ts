import type { Random } from "../../model/actor/random.js";
import type { Segments } from "./segmented-log.js";

const FIRST_BYTES = 1024;

/** Segments in memory, for the virtual clock. Every crash leaves a torn record behind, as a real crash sometimes does. */
export class MemorySegments implements Segments {
  private readonly files = new Map<number, { bytes: Uint8Array; length: number }>();

  constructor(private readonly random: Random) {}

  list(): number[] {
    return [...this.files.keys()];
  }

  read(segment: number): Uint8Array {
    const file = this.files.get(segment);
    return file?.bytes.slice(0, file.length) ?? new Uint8Array(0);
  }

  append(segment: number, bytes: Uint8Array): void {
    const file = this.files.get(segment) ?? { bytes: new Uint8Array(FIRST_BYTES), length: 0 };
    this.files.set(segment, file);
    if (file.length + bytes.length > file.bytes.length) {
      const grown = new Uint8Array(2 * (file.length + bytes.length));
      grown.set(file.bytes);
      file.bytes = grown;
    }
    file.bytes.set(bytes, file.length);
    file.length += bytes.length;
  }

  remove(segment: number): void {
    this.files.delete(segment);
  }

  abandon(segment: number, lastFrame: Uint8Array | undefined): void {
    if (lastFrame !== undefined) this.append(segment, lastFrame.subarray(0, this.random.below(lastFrame.length)));
  }
}
