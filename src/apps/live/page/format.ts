import type { ActorState, LiveEvent, RunState } from "../api.js";

export type Tone = "blue" | "vermilion" | "green" | "purple" | "orange" | "sky";

const NUMBER = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const SHORT_NUMBER = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" });

const CONDITIONS: Readonly<Record<string, string>> = {
  pause: "paused",
  slow: "slow",
  partition: "cut off",
  degrade: "bad links",
  reject: "rejecting",
};

/** `%` stands for the target. Other kinds are told by their own name. */
const EVENTS: Readonly<Record<string, readonly [words: string, tone: Tone]>> = {
  crash: ["% crashed", "vermilion"],
  restart: ["% restarted", "green"],
  pause: ["% paused", "orange"],
  resume: ["% resumed", "green"],
  partition: ["% cut off", "orange"],
  heal: ["% reconnected", "green"],
  slow: ["% slowed", "orange"],
  degrade: ["links of % degraded", "orange"],
  reject: ["% rejects requests", "orange"],
  restore: ["% restored", "green"],
  election: ["% elected primary", "blue"],
  demotion: ["% stepped down", "sky"],
  caughtUp: ["% caught up", "sky"],
  snapshot: ["% took a snapshot in", "sky"],
  setLoad: ["load set to %", "purple"],
  setPolicy: ["policy switched to %", "purple"],
  setHints: ["hints: %", "purple"],
};

export function figure(value: number | null | undefined, unit = ""): string {
  return typeof value === "number" ? NUMBER.format(value) + unit : "–";
}

export function count(value: number): string {
  return value.toLocaleString("en");
}

export function shortFigure(value: number): string {
  return SHORT_NUMBER.format(value);
}

/** As on a stopwatch. */
export function clock(atMs: number, decimals = 0): string {
  const units = Math.floor((atMs / 1000) * 10 ** decimals + 1e-6) / 10 ** decimals;
  const minutes = Math.floor(units / 60);
  const seconds = (units % 60).toFixed(decimals).padStart(decimals === 0 ? 2 : 3 + decimals, "0");
  if (minutes < 60) return `${minutes}:${seconds}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${seconds}`;
}

export function conditionOf({ isDown, faults }: ActorState): string {
  return isDown ? "down" : faults.flatMap((verb) => CONDITIONS[verb] ?? []).join(", ");
}

export function toneOf({ kind }: LiveEvent): Tone {
  return EVENTS[kind]?.[1] ?? "purple";
}

export function describeEvent({ kind, target, shard, term }: LiveEvent, shardCount: number): string {
  const words = (EVENTS[kind]?.[0] ?? `${kind} %`).replace("%", () => target);
  return [words, shardCount > 1 && shard && `shard ${shard}`, kind === "election" && `term ${term}`]
    .filter(Boolean)
    .join(", ");
}

export function describeHealth({ counts, servers }: RunState): string {
  const leaderless = counts.shards === 1 ? "no primary" : `no primary in ${counts.shardsWithoutPrimary} of the shards`;
  return [
    `${count(counts.servers - counts.serversDown)} of ${count(counts.servers)} servers up`,
    counts.shardsWithoutPrimary > 0 && leaderless,
    servers.length < counts.servers && `showing ${servers.length}, with the faulted and the primaries among them`,
  ]
    .filter(Boolean)
    .join(" · ");
}
