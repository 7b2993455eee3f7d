import { z } from "zod";
import { BUILT_IN } from "../../model/policies/registry.js";
import { choice, count, duration, flag, list, number, rate, section, text } from "./fields.js";
import { policySchema } from "./policy.js";
import { hintsSchema } from "./replication.js";

const NAMES_MAX = 20_001;
export const THREADS = /^([1-9]\d{0,4}) ?threads?$/;

const names = list(text("server-2"), "server-2", NAMES_MAX).min(1, { error: "needs at least one name." });
const targets = z.union([text("server-2"), names]);
export type Targets = z.output<typeof targets>;
const verb = (about: string): z.ZodOptional<typeof targets> => targets.optional().describe(about);
const chance = (about: string): z.ZodOptional<z.ZodNumber> => number({ min: 0, max: 1 }).optional().describe(about);

export const faultSchema = section({
  at: duration(),
  for: duration("1us").optional().describe("Undoes it after this long."),
  every: duration("1ms").optional().describe("Repeats it ..."),
  until: duration().optional().describe("... up to this time, or to the end of the run."),

  crash: verb("Kills servers or clients."),
  restart: verb("Undoes a crash."),
  pause: verb("Nothing runs, and messages pile up."),
  resume: verb("Undoes a pause."),
  partition: z
    .union([text("server-2"), list(targets, "[server-1, client-1]", NAMES_MAX).min(1, { error: "needs a name." })])
    .optional()
    .describe("Cuts these off from their peers. Given a list of lists, cuts those groups off from each other."),
  heal: verb("Undoes a partition."),
  slow: verb("Multiplies a server's service or disk time."),
  degrade: verb("Adds delay, jitter, loss or repeats to links."),
  reject: verb("The server fails every request at once."),
  restore: verb("Undoes slow, degrade and reject."),
  stepDown: verb("A primary hands over."),
  switchReads: text("server-2")
    .optional()
    .describe("Reads move to this server, or with `primary` back to their usual place."),
  dropCache: verb("Empties a server's cache."),
  setLoad: z
    .union([rate(), text("8 threads").regex(THREADS), number({ min: 0, max: 1e6 })])
    .optional()
    .describe("A load such as 0.8, a rate such as 2000/s, or `8 threads`."),
  setPolicy: policySchema(BUILT_IN).optional().describe("Every client starts afresh with this policy."),
  setHints: hintsSchema.optional().describe("As replication.hints."),

  factor: number({ min: 0.001, max: 1e6 }).optional().describe("For slow. Default: 10."),
  part: choice(["service", "disk"]).optional().describe("For slow. Default: service."),
  peers: verb("For partition and degrade: the other ends of the links."),
  oneWay: flag()
    .optional()
    .describe("For partition and degrade: only messages from the target, or from earlier groups."),
  delay: duration().optional().describe("For degrade."),
  jitter: duration().optional().describe("For degrade: up to this much more delay."),
  loss: chance("For degrade: the chance that a message is lost."),
  repeat: chance("For degrade: the chance that a message comes twice."),
  channel: choice(["main", "hints"]).optional().describe("For degrade. Default: both."),
  to: text("server-2").optional().describe("For stepDown: the successor."),
  shard: count(1, 1000).optional().describe("Whose primary `primary` is. Default: 1."),
});
export type Fault = z.output<typeof faultSchema>;

export const CHAOS_VERBS = [
  "crash",
  "pause",
  "partition",
  "slow",
  "degrade",
  "reject",
  "stepDown",
  "dropCache",
] as const;

export const chaosSchema = z.union([
  choice(["none"], " Fields such as { every: 1s } also work."),
  section({
    every: duration("1ms").default("1s").describe("The mean time between faults."),
    for: duration("1us").default("1s").describe("The mean time until each is undone."),
    from: duration().default("0s"),
    until: duration().optional(),
    faults: list(choice(CHAOS_VERBS), "crash", CHAOS_VERBS.length)
      .min(1, { error: "needs at least one fault." })
      .optional()
      .describe("Default: all that the cluster can have."),
    clients: flag().default(true).describe("Whether clients crash and pause too."),
  }),
]);
export type Chaos = Exclude<z.output<typeof chaosSchema>, string>;
