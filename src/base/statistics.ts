import { createRequire } from "node:module";

export function meanOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** The value that Student's t exceeds with probability `tail`. The library is loaded on first use, as few runs need it. */
export function criticalT(tail: number, degrees: number): number {
  return createRequire(import.meta.url)("jstat").studentt.inv(1 - tail, degrees);
}
