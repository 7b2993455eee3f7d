import { createHash } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";

/** A published trace may take minutes to hash, so by default only this much of a file is. */
export const DIGEST_BYTES = 16 * 2 ** 20;

/** A sweep checks its trace before every run, and each check would read the file again. */
const digests = new Map<string, string>();

/**
 * Identifies a trace by its bytes, wherever it lies. Undefined if there is no such file. The digest of a file that is
 * longer than `bytesMax` covers its length and its start, and ends with the length of that start.
 */
export async function digestOfTrace(path: string, bytesMax = DIGEST_BYTES): Promise<string | undefined> {
  // On Windows a file's number has more digits than a double keeps.
  const stats = statSync(path, { throwIfNoEntry: false, bigint: true });
  if (stats === undefined) return undefined;
  const suffix = stats.size > bytesMax ? `/${bytesMax}` : "";
  const identity = [stats.dev, stats.ino, stats.size, stats.ctimeNs, suffix].join();
  if (!digests.has(identity)) {
    const hash = createHash("sha256").update(suffix && `${stats.size}\n`);
    await pipeline(createReadStream(path, { highWaterMark: 1 << 20, end: bytesMax - 1 }), hash);
    digests.set(identity, `sha256:${hash.read().toString("hex").slice(0, 16)}${suffix}`);
  }
  return digests.get(identity);
}

/** Hashes as much of the file as the digest covers. */
export async function hasDigest(path: string, digest: string): Promise<boolean> {
  const bytesMax = Number(/\/([1-9]\d{0,14})$/.exec(digest)?.[1] ?? Number.POSITIVE_INFINITY);
  return (await digestOfTrace(path, bytesMax)) === digest;
}
