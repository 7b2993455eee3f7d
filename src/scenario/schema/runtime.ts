import * as z from "zod";
import { quote } from "../../base/problems.js";
import { choice, count, duration, number, section } from "./fields.js";

export const HOSTS_MAX = 512;
const LABEL = /^[\w.=-]{1,64}$/;

export function validateLabel(label: unknown): string | undefined {
  if (typeof label === "string" && LABEL.test(label)) return undefined;
  return `${quote(label)} is not a label. Use up to 64 letters, digits and any of _ . = -`;
}

/** The message never quotes the value, which may hold a secret. */
export function validateBrokerUrl(url: unknown): string | undefined {
  if (typeof url === "string" && url.includes("@")) {
    return "a scenario is saved with its results, so it cannot hold credentials. Give them with flags or the environment.";
  }
  const isValid = (one: string): boolean =>
    /^(nats|tls):\/\/([\w.-]+|\[[\da-f:.]+\])(:\d+)?\/?$/i.test(one) && URL.canParse(one);
  if (typeof url === "string" && url.split(",").every(isValid)) return undefined;
  return "expected a broker's URL, such as nats://broker:4222 or tls://broker:4222, or several with commas between them.";
}

function validatedText(validate: (value: unknown) => string | undefined): z.ZodString {
  const error = ({ input }: { input?: unknown }): string | undefined => validate(input);
  return z.string({ error }).refine((value) => validate(value) === undefined, { error });
}

export const runtimeSchema = section({
  kind: choice(["threads", "nats"])
    .default("threads")
    .describe("Hosts are worker threads, or processes joined by NATS."),
  hosts: z.union([choice(["auto", "each"], " A number of hosts also works."), count(1, HOSTS_MAX)]).default("auto"),
  clock: choice(["real", "virtual"]).default("real"),
  slowdown: number({ min: 0.001, max: 1e6 })
    .default(1)
    .describe("The least real time that each scenario second takes."),
  dilation: choice(["adaptive", "off"])
    .optional()
    .describe("`adaptive`, the default, holds the clock while the machine is behind."),
  nats: validatedText(validateBrokerUrl)
    .meta({ pattern: "^[A-Za-z]+://[^@]+$" })
    .optional()
    .describe("The broker's URL, or a cluster's with commas between them. Without one, a run starts its own."),
  agents: z
    .union([choice(["auto"], " A number of agents also works."), count(0, HOSTS_MAX)])
    .optional()
    .describe("How many agents to wait for. 0 runs on this machine, and `auto` takes those that are there."),
  agentWait: duration().optional().describe("How long to wait for them, in real time."),
  place: z
    .record(z.string(), validatedText(validateLabel).meta({ pattern: LABEL.source }), {
      error: "expected fields such as { servers: db, client-1: eu }.",
    })
    .optional()
    .describe("The label of the agents that `servers`, `clients` or a named actor must run on."),
});
