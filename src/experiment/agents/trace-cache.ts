import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hasDigest } from "../../inputs/trace/digest.js";

/** An agent's copies of the traces that its runs replay. Each is fetched once, however many runs need it. */
export class TraceCache {
  private folder: string | undefined;
  private readonly files = new Map<string, Promise<string>>();
  private fetches = 0;

  /** `readFrom` gives the next part of the trace, and an empty one at its end. */
  async pathOf(digest: string, readFrom: (offset: number) => Promise<Uint8Array>): Promise<string> {
    // Another run's fetch fails if that run is released, and this run then fetches the trace itself.
    for (let shared = this.files.get(digest); shared !== undefined; shared = this.files.get(digest)) {
      const path = await shared.catch(() => undefined);
      if (path !== undefined) return path;
    }
    const fetching = this.fetch(digest, readFrom).catch((error: unknown) => {
      this.files.delete(digest);
      throw error;
    });
    this.files.set(digest, fetching);
    return fetching;
  }

  /** Call it only while no run is going on. */
  clear(): void {
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
    this.folder = undefined;
    this.files.clear();
  }

  private async fetch(digest: string, readFrom: (offset: number) => Promise<Uint8Array>): Promise<string> {
    this.folder ??= mkdtempSync(join(tmpdir(), "tailrace-traces-"));
    const path = join(this.folder, `trace-${++this.fetches}`);
    try {
      writeFileSync(path, "");
      for (let offset = 0, part = await readFrom(0); part.length > 0; part = await readFrom(offset)) {
        appendFileSync(path, part);
        offset += part.length;
      }
      if (!(await hasDigest(path, digest))) throw new Error("The trace has changed since these runs were planned");
      return path;
    } catch (error) {
      rmSync(path, { force: true });
      throw error;
    }
  }
}
