import { option, type ValuesOf } from "../options.js";

export const relayOptions = {
  gossip: option.number(0.27, { min: 0, max: 10 }, "Messages between servers for each request served."),
  pings: option.number(0.01, { above: 0, max: 1 }, "Most pings for each read, to replicas that are silent or far."),
  spread: option.number(
    1.6,
    { min: 0, max: 10 },
    "A score from stale news is off by up to e to this power, at random.",
  ),
  circle: option.number(64, { min: 1, max: 1000 }, "Most servers that pass on each other's news."),
  recheck: option.duration(100, "Silence after which a replica is pinged, and how long a first failure shuns it."),
};

export type RelaySettings = ValuesOf<typeof relayOptions>;
export const RELAY_FEEDBACK = { news: "bytes" } as const;
