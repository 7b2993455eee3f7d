import * as z from "zod";
import type { BoundInput, BoundResult } from "../offline/solve.js";
import type { Row } from "../run/files/csv.js";
import { RESULT_VERSION } from "../run/result.js";

/** What `bound --json` prints, which docs/reference/bound.md describes. */
export interface BoundSummary extends Omit<BoundResult, "schedule">, Pick<BoundInput, "weight" | "method"> {
  readonly version: typeof RESULT_VERSION;
  readonly name: string;
  readonly requests: number;
  readonly schedule: { readonly objective: number; readonly pieces: number } | null;
  readonly wallSeconds: number;
}

/** The contents of `bound.json`. A piece is `[row, server, startMs, endMs]`, with rows counted from 1. */
export interface SavedBound extends BoundSummary {
  readonly pieces: ReadonlyArray<readonly [number, number, number, number]>;
}

export const savedBoundSchema = z.looseObject({ version: z.literal(RESULT_VERSION) });

export function boundTables({ pieces }: SavedBound): Record<string, Row[]> {
  return pieces.length === 0 ? {} : { "schedule.csv": [["row", "server", "start_ms", "end_ms"], ...pieces] };
}
