import { z } from "zod";
import { DISCIPLINES, type DisciplineName } from "../../policies/registry.js";
import { quote } from "../problems.js";
import { choice, count, duration, durationOrNone, number, section, text } from "./fields.js";
import { DEFAULT_POLICY, type FilledPolicy, policySchema } from "./policy.js";
import { runtimeSchema } from "./runtime.js";
import { timeDistribution } from "./time-distribution.js";
import { RECORDS_MAX, workloadSchema } from "./workload.js";

export const SCENARIO_VERSION = 1;
export const FAULTS_MAX = 1000;

export const faultSchema = section({
  at: duration(),
  crash: text("server-2").optional().describe("A server or client to kill, or `all` for every server."),
  restart: text("server-2").optional().describe("A server or client to bring back, or `all` for all that are down."),
  for: duration("1us").optional().describe("Restarts what crashed after this long."),
});

/** Fields whose default depends on others are optional here, and `fillDefaults` gives them theirs. */
export const scenarioSchema = section({
  $schema: text("scenario.schema.json").optional().describe("For editors. It has no effect on a run."),
  version: z
    .literal(SCENARIO_VERSION, {
      error: ({ input }) =>
        `this Tailrace reads version ${SCENARIO_VERSION}, not ${quote(input)}. Upgrade it, or write "version: ${SCENARIO_VERSION}".`,
    })
    .default(SCENARIO_VERSION),
  name: text("failover").optional().describe("Default: the file's name."),
  seed: count(0, Number.MAX_SAFE_INTEGER).default(1),
  duration: duration("1us").optional().describe("How long requests arrive for."),
  requests: count(1, RECORDS_MAX).optional().describe("How many requests to issue, instead of a duration."),
  timeLimit: duration("1us").optional().describe("Ends arrivals at this time even if `requests` remain."),
  warmup: duration().default("0s").describe("Requests that start earlier are left out of the summary figures."),
  drain: duration().default("60s").describe("How long to wait for open requests once arrivals have ended."),
  sample: duration("1ms").optional().describe("The timeline's interval."),
  runtime: runtimeSchema.prefault({}),
  network: section({
    delay: timeDistribution.default("250us").describe("One way."),
  }).prefault({}),
  replication: section({
    mode: choice(["ring"]).default("ring"),
    factor: count(1, 1000).optional().describe("Replicas of each key."),
    writeConcern: choice(["one", "quorum", "all"]).default("one").describe("How many replicas must answer a write."),
  }).prefault({}),
  servers: section({
    count: count(1, 10_000).default(5),
    slots: count(1, 100_000).default(4).describe("Requests that a server works on at once."),
    queue: choice(Object.keys(DISCIPLINES) as DisciplineName[]).default("fifo"),
    queueMax: count(0, 10_000_000).default(20_000).describe("Past this many waiting requests, a server rejects."),
    service: timeDistribution.default({ exponential: "4ms" }).describe("How long a request holds a slot."),
    scanPerRecord: duration().default("0ms").describe("Service time for each record of a scan after the first."),
    fluctuation: z
      .union([
        choice(["none"]),
        section({
          every: duration("1us").default("500ms").describe("How often each server redraws its speed."),
          speedup: number({ min: 0.001, max: 1000 }).default(3).describe("Its other speed, relative to normal."),
        }),
      ])
      .default("none"),
    feedbackWeight: number({ above: 0, max: 1 }).default(0.1).describe("Share of a new sample in λ and μ."),
  }).prefault({}),
  clients: section({
    count: count(1, 10_000).default(3),
    policy: policySchema.default(DEFAULT_POLICY),
    timeout: durationOrNone("1us").default("5s").describe("For each attempt. `none` waits for ever."),
    retries: section({
      attempts: count(1, 100).default(2).describe("Replicas that a read tries in turn, the first included."),
    }).prefault({}),
  }).prefault({}),
  workload: workloadSchema.prefault({}),
  faults: z
    .array(faultSchema, { error: "expected a list, with entries such as - { at: 4s, crash: server-2 }." })
    .max(FAULTS_MAX, { error: `has more than the limit of ${FAULTS_MAX} entries.` })
    .default([]),
});

export type Fault = z.output<typeof faultSchema>;
export type ParsedScenario = z.output<typeof scenarioSchema>;

/** A valid scenario with every default filled in. Saved as it is, it runs again. */
export type Scenario = ParsedScenario & {
  name: string;
  sample: string;
  replication: { factor: number };
  clients: { policy: FilledPolicy };
};

export function jsonSchema(): object {
  return { ...z.toJSONSchema(scenarioSchema, { io: "input" }), title: "Tailrace scenario" };
}

/** The dotted path of every field, down through sections but not into alternatives or lists. */
export function fieldPaths(schema: object = jsonSchema(), prefix = ""): string[] {
  const { properties = {} } = schema as { properties?: Record<string, object> };
  return Object.entries(properties).flatMap(([key, child]) => [prefix + key, ...fieldPaths(child, `${prefix}${key}.`)]);
}
