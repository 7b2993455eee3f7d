import { toMs } from "../../../base/units.js";
import { duration } from "../../schema/fields.js";
import { defineVerb, FOR, TARGETS } from "../verb.js";

export const roll = defineVerb({
  name: "roll",
  description: "Restarts servers in turn. Each is drained, stays down for `for` (default 5s), and comes back cold.",
  value: TARGETS,
  takes: "servers",
  options: [
    FOR,
    { name: "gap", schema: duration(), description: "From one server's return to the next one's drain. Default: 0s." },
    { name: "grace", schema: duration(), description: "The longest that a drain may take. Default: 5s." },
  ],
  label: "rolling restart of %",
  isChaosOptIn: true,
  checkByHand: (_fault, cluster) => [
    [
      "roll",
      cluster.isRolling() &&
        "a rolling restart is under way, and a second would take two servers down at once. Wait for it, or end it with stopRoll.",
    ],
  ],
  apply: ({ for: down = "5s", gap = "0s", grace = "5s" }, { actors }, cluster) =>
    cluster.roll(actors, { downMs: toMs(down), gapMs: toMs(gap), graceMs: toMs(grace) }),
  chaos: ({ pick, server, durationUpTo, meanForMs }) => ({
    roll: pick([server(), "servers"]),
    for: durationUpTo(meanForMs),
    gap: durationUpTo(meanForMs),
    grace: durationUpTo(2 * meanForMs),
  }),
});
