import * as z from "zod";
import { THRESHOLD_PATTERN } from "../expectations/threshold.js";
import { duration, list, section, text } from "./fields.js";

const EXPECTATIONS_MAX = 100;
const EXAMPLE = "latencyMs.p99 < 50";

const threshold = text(EXAMPLE).meta({ pattern: THRESHOLD_PATTERN });

const expectationSchema = z.union([
  threshold,
  section({
    that: threshold,
    from: duration().optional().describe("Only for the requests that start from this time ..."),
    to: duration().optional().describe("... and before this one."),
    phase: text("burst").optional().describe("Only for the requests that start in this phase."),
  }),
]);
export type Expectation = z.output<typeof expectationSchema>;

export const expectationsSchema = list(expectationSchema, EXAMPLE, EXPECTATIONS_MAX);
