import * as z from "zod";
import { choice, count, duration, flag, number, section, text } from "./fields.js";

export const PERCENTILE = /^p(\d{1,2}(?:\.\d+)?)$/;

export const retriesSchema = section({
  attempts: count(1, 100).default(2).describe("Tries for a read, or for a write to a primary, the first included."),
  onRejection: flag().default(false).describe("Whether a rejection is retried, as a timeout is."),
  sameReplica: flag().default(false).describe("Whether a read that has tried every replica tries the last again."),
  backoff: duration().default("0ms").describe("The longest wait before the first retry. It doubles with each."),
  backoffMax: duration().default("10s"),
  budget: z
    .union([
      choice(["none"], " Fields such as { tokens: 10 }, or {}, also work."),
      section({
        tokens: number({ above: 0, max: 1e6 })
          .default(10)
          .describe("Each failure costs one token. Retries stop when half are spent."),
        earn: number({ above: 0, max: 1e6 }).default(0.1).describe("The tokens that each success adds."),
      }),
    ])
    .default("none"),
});

export const hedgeSchema = z.union([
  choice(["none"], " Fields such as { after: p95 } also work."),
  section({
    after: z
      .union([duration(), text("p95").regex(PERCENTILE)])
      .refine((value) => Number(PERCENTILE.exec(value)?.[1] ?? 1) > 0, { error: "needs a percentile above 0." })
      .default("p95")
      .describe("A duration, or a percentile of the client's recent response times."),
  }),
]);

export const ejectionSchema = z.union([
  choice(["none"], " Fields such as { after: 3 } also work."),
  section({
    after: count(1, 1000).default(3).describe("Timeouts in a row, after which a server gets no reads ..."),
    probeEvery: duration("1ms").default("500ms").describe("... until it answers a probe."),
  }),
]);
