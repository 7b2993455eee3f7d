import { createRequire } from "node:module";

/** The value that Student's t exceeds with probability `tail`. The library is loaded on first use, as few runs need it. */
export function criticalT(tail: number, degrees: number): number {
  return createRequire(import.meta.url)("jstat").studentt.inv(1 - tail, degrees);
}
