import { createHash } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";

/** A sweep checks its trace before every run, and each check would read the whole file. */
const digests = new Map<string, string>();

/** Identifies a trace by its bytes, wherever it lies. Undefined if there is no such file. */
export async function digestOfTrace(path: string): Promise<string | undefined> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats === undefined) return undefined;
  const identity = JSON.stringify([stats.dev, stats.ino, stats.size, stats.ctimeMs]);
  if (!digests.has(identity)) {
    const hash = createHash("sha256");
    await pipeline(createReadStream(path, { highWaterMark: 1 << 20 }), hash);
    digests.set(identity, `sha256:${hash.read().toString("hex").slice(0, 16)}`);
  }
  return digests.get(identity);
}
