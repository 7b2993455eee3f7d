// File operations that need more care on Windows than Node gives them.
import { mkdirSync, renameSync, statSync } from "node:fs";
import { win32 } from "node:path";

const RENAME_TRIES = 20;
const RENAME_PAUSE_MS = 100;

/** Creates a folder and its parents. On Windows `mkdir` fails for the root of a drive, although that exists. */
export function makeFolder(path: string): void {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) mkdirSync(path, { recursive: true });
}

/** Windows refuses a rename while a virus scanner or an indexer has either file open, as they do just after a write. */
export function replaceFile(from: string, to: string): void {
  for (let tries = 1; ; tries++) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      const isHeldOpen = ["EPERM", "EACCES", "EBUSY"].includes(String((error as NodeJS.ErrnoException).code));
      if (!isHeldOpen || tries === RENAME_TRIES) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RENAME_PAUSE_MS);
    }
  }
}

/** The last part of a path with either separator. An agent, or whoever opens a result, may be on another system. */
export function fileNameOf(path: string): string {
  return win32.basename(path);
}
