import * as z from "zod";
import { runSummarySchema } from "../run-record.js";
import { estimateSchema } from "../statistics.js";

/** Two figures that are judged in every cell, whatever the metric: the shares of failed requests and of invalid runs. */
export const FAILED_SHARE = "failedShare";
export const INVALID_SHARE = "invalidShare";

const settingsSchema = z.record(z.string(), z.string());

/** What is needed of a saved comparison. It is part of the plan, so a resumed comparison is judged as it was begun. */
export const referenceSchema = z.object({
  folder: z.string(),
  /** A change for the worse of at most this share passes. */
  tolerance: z.number(),
  /** How the two differ in their builds and scenarios. */
  notices: z.array(z.string()),
  cells: z.array(z.object({ settings: settingsSchema, runs: z.array(runSummarySchema) })),
});
export type Reference = z.output<typeof referenceSchema>;

/** From the most serious. Only the first two fail a comparison. */
export const CHANGE_VERDICTS = [
  "worse",
  "unjudged",
  "possibly worse",
  "within tolerance",
  "no clear change",
  "better",
  "unchanged",
] as const;

/** One figure of one cell, against the same in the saved comparison. */
const changeSchema = z.object({
  settings: settingsSchema,
  figure: z.string(),
  /** For the figure of an expectation, whose comparison says which direction is worse. */
  prefersHigher: z.boolean().optional(),
  /** The unit of that expectation's limit, for showing the figure. */
  unit: z.object({ name: z.string(), size: z.number().positive() }).optional(),
  /** These two cover only the runs that were paired. */
  before: estimateSchema,
  now: estimateSchema,
  relative: estimateSchema,
  verdict: z.enum(CHANGE_VERDICTS),
  /** What decided the verdict, if the interval did not. */
  reason: z.string().optional(),
  /** The seed whose run changed most for the worse. */
  seed: z.number().optional(),
});
export type Change = z.output<typeof changeSchema>;

export const againstSchema = z.object({
  ...referenceSchema.pick({ folder: true, tolerance: true, notices: true }).shape,
  /** The most serious of the changes' verdicts. */
  verdict: z.enum(CHANGE_VERDICTS),
  changes: z.array(changeSchema),
  /** The cells that only this comparison has, and those that only the saved one has. */
  added: z.array(settingsSchema),
  removed: z.array(settingsSchema),
});
export type Against = z.output<typeof againstSchema>;

/** Equal for the same cell, in whatever order its fields were varied. */
export function keyOfCell({ settings }: { readonly settings: Readonly<Record<string, string>> }): string {
  return JSON.stringify(Object.entries(settings).sort(([first], [second]) => (first < second ? -1 : 1)));
}
