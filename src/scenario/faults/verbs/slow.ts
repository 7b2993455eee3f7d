import { choice, number } from "../../schema/fields.js";
import { STORAGE } from "../requirements.js";
import { defineVerb, TARGETS } from "../verb.js";
import { restore } from "./restore.js";

const DEFAULT_FACTOR = 10;

export const slow = defineVerb({
  name: "slow",
  description: "Multiplies a server's service time or disk time.",
  value: TARGETS,
  takes: "servers",
  options: [
    {
      name: "factor",
      schema: number({ min: 0.001, max: 1e6 }),
      description: `How many times as long. Default: ${DEFAULT_FACTOR}.`,
      default: DEFAULT_FACTOR,
    },
    { name: "part", schema: choice(["service", "disk"]), description: "Which time is multiplied. Default: service." },
  ],
  label: "% slowed",
  activeLabel: "slow",
  hasButton: true,
  check: ({ part }, { settings }) => [["part", part === "disk" && STORAGE.check(settings)]],
  whileActive({ factor = DEFAULT_FACTOR, part = "service" }, { actors }, { overrides }): void {
    const factors = { ...overrides.slow };
    for (const actor of actors) {
      const before = factors[actor] ?? { service: 1, disk: 1 };
      factors[actor] = { ...before, [part]: before[part] * factor };
    }
    overrides.slow = factors;
  },
  chaos: ({ server, pick, settings }) => ({
    slow: server(),
    factor: pick([2, 5, 20]),
    part: settings.servers.storage ? pick(["service", "disk"] as const) : "service",
  }),
  undo: restore,
});
