import { closeSync, mkdirSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ExplainedError, messageOf } from "../../base/errors.js";
import type { Segments } from "./segmented-log.js";

/** Creates the folder for one run's durable logs on this machine. The caller must remove it. */
export function createStateFolder(): string {
  return mkdtempSync(join(tmpdir(), "tailrace-state-"));
}

export function removeStateFolder(folder: string): void {
  if (folder !== "") rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}

/** Real files in a folder of their own. There is no fsync, because faults kill processes and not machines. */
export class FileSegments implements Segments {
  private readonly folder: string;
  private open: { segment: number; descriptor: number } | undefined;

  constructor(stateFolder: string, name: string) {
    this.folder = join(stateFolder, name);
    mkdirSync(this.folder, { recursive: true });
  }

  list(): number[] {
    return readdirSync(this.folder)
      .map(Number)
      .sort((first, second) => first - second);
  }

  read(segment: number): Uint8Array {
    return readFileSync(this.pathOf(segment));
  }

  append(segment: number, bytes: Uint8Array, length = bytes.length): void {
    try {
      if (this.open?.segment !== segment) this.abandon();
      this.open ??= { segment, descriptor: openSync(this.pathOf(segment), "a") };
      for (let written = 0; written < length; )
        written += writeSync(this.open.descriptor, bytes, written, length - written);
    } catch (error) {
      throw new ExplainedError(`its log cannot be written: ${messageOf(error)}. Set TMPDIR to a folder with room.`);
    }
  }

  remove(segment: number): void {
    rmSync(this.pathOf(segment), { force: true });
  }

  abandon(): void {
    if (this.open !== undefined) closeSync(this.open.descriptor);
    this.open = undefined;
  }

  private pathOf(segment: number): string {
    return join(this.folder, String(segment));
  }
}
