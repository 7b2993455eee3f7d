import { option, type ValuesOf } from "../options.js";

export const relayOptions = {
  gossip: option.number(0.27, { min: 0, max: 10 }, "Messages between servers for each request served."),
  pings: option.number(0.01, { above: 0, max: 1 }, "The most pings per read, to silent or distant replicas."),
  spread: option.number(1.6, { min: 0, max: 10 }, "A stale score is scaled at random by up to e to this power."),
  circle: option.number(64, { min: 1, max: 1000 }, "The most servers that gossip with each other."),
  recheck: option.duration(100, "How long a replica is silent before a ping, and avoided after a first failure."),
};

export type RelaySettings = ValuesOf<typeof relayOptions>;
export const RELAY_FEEDBACK = { table: "bytes" } as const;
