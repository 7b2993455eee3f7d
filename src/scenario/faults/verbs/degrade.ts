import { toMs } from "../../../base/units.js";
import { choice, duration, number } from "../../schema/fields.js";
import { LINK_OPTIONS, resolveLinks } from "../links.js";
import { defineVerb, TARGETS } from "../verb.js";
import { restore } from "./restore.js";

export const degrade = defineVerb({
  name: "degrade",
  description: "Adds delay, jitter, loss or repeats to links.",
  value: TARGETS,
  takes: "actors",
  options: [
    ...LINK_OPTIONS,
    { name: "delay", schema: duration(), description: "Extra delay for each message." },
    { name: "jitter", schema: duration(), description: "Up to this much more delay, drawn for each message." },
    { name: "loss", schema: number({ min: 0, max: 1 }), description: "The chance that a message is lost." },
    { name: "repeat", schema: number({ min: 0, max: 1 }), description: "The chance that a message arrives twice." },
    { name: "channel", schema: choice(["main", "hints"]), description: "Affects only this channel. Default: both." },
  ],
  label: "links of % degraded",
  onset: "delayed",
  activeLabel: "bad links",
  check: ({ delay, jitter, loss, repeat }) => [
    ["degrade", (delay ?? jitter ?? loss ?? repeat) === undefined && "needs a delay, jitter, loss or repeat."],
  ],
  resolve: (fault, cluster) => resolveLinks(fault.degrade, fault, cluster, () => cluster.directory.everyone),
  whileActive({ channel, delay = "0ms", jitter = "0ms", loss = 0, repeat = 0 }, { links = [] }, state): void {
    const change = { channel: channel ?? null, delayMs: toMs(delay), jitterMs: toMs(jitter), loss, repeat };
    for (const link of links) state.degradations.push({ ...link, ...change });
  },
  chaos: ({ pick, actor, durationUpTo, meanForMs }) => ({
    degrade: pick([actor(), "all"]),
    delay: durationUpTo(meanForMs / 20),
    jitter: durationUpTo(meanForMs / 20),
    loss: pick([0, 0.05, 0.3]),
    repeat: pick([0, 0.05, 0.3]),
  }),
  undo: restore,
});
