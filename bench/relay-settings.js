// The settings in which `relay` is compared with its rivals. docs/studies/relay.md describes them.

import { Random } from "../dist/model/actor/random.js";
import { drawsOf, ms } from "./known-clusters.js";

export const TIMELINESS = "scenarios/timeliness.yaml";
export const REDUCED = { "servers.count": 15, requests: 90_000 };
const PAID_NETWORK = { bandwidth: "10Gbps", cost: { message: "10us", byte: "1ns" } };
/** The same, as overrides of a scenario's own network. */
export const SET_PAID_NETWORK = { "network.bandwidth": PAID_NETWORK.bandwidth, "network.cost": PAID_NETWORK.cost };

/** A run lasts this many mean service times, so that stalls recur and policies settle, within the bounds on its reads. */
const SERVICE_TIMES = 1000;
const READS = { min: 15_000, max: 40_000 };
const WARMUP_SHARE = 0.2;
const RECORDS_PER_SERVER = 5000;

function serviceOf(shape, meanMs) {
  const lognormal = (sigma) => ({ lognormal: { median: ms(meanMs / Math.exp(sigma ** 2 / 2)), sigma } });
  return {
    exponential: { exponential: ms(meanMs) },
    narrow: lognormal(0.4),
    wide: lognormal(1),
    pareto: { pareto: { scale: ms(meanMs / 2), shape: 2 } },
    // Values have a mean of 4 kB, and take four fifths of the mean.
    sizes: { base: ms(meanMs / 5), bandwidth: `${Number((5 / meanMs).toPrecision(3))}MB/s` },
  }[shape];
}

/** One setting of a draw. `traits` are what the results are broken down by. */
export function drawSetting(draw, index) {
  const random = new Random(`relay setting ${draw} ${index}`);
  const { pick, between } = drawsOf(random);
  const chance = (share) => random.fraction() < share;
  const [meanMs, delayMs] = [between(0.04, 10), between(0.05, 0.5)];
  const [count, slots, factor] = [pick(6, 9, 12), pick(1, 2, 4, 8, 16), pick(2, 3, 3, 3, 5)];
  const [shape, load] = [pick("exponential", "narrow", "wide", "pareto", "sizes"), 0.2 + 0.7 * random.fraction()];
  const [clients, writeShare] = [Math.round(between(3, 100)), pick(0, 0, 0.05, 0.2)];
  const traits = {
    quorum: chance(1 / 3) && factor > 2,
    stalls: chance(0.25),
    "changing speeds": chance(0.2),
    loss: chance(0.2),
    caches: chance(0.2) && shape !== "sizes",
    "fan-out": chance(0.2),
    "between requests": chance(0.5),
  };
  const extras = {
    stalls: { every: { exponential: ms(meanMs * between(150, 600)) }, for: ms(meanMs * between(5, 30)) },
    fluctuation: { every: ms(meanMs * between(25, 250)), speedup: pick(2, 3) },
    storage: {
      cache: { size: `${Math.round(RECORDS_PER_SERVER * factor * between(0.2, 0.8))}kB` },
      disk: { latency: ms(meanMs * between(2, 15)), lanes: slots },
    },
    loss: between(0.001, 0.02),
    keysPerRead: pick(2, 4, 8),
    zipf: pick(0.4, 0.6, 0.8),
  };
  const keysPerRead = traits["fan-out"] ? extras.keysPerRead : 1;
  const reads = Math.min(READS.max, Math.max(READS.min, SERVICE_TIMES * count * slots * load));
  const scenario = {
    runtime: { clock: "virtual" },
    diagnostics: { traces: 0 },
    network: { delay: ms(delayMs), ...PAID_NETWORK },
    replication: { factor, readConcern: traits.quorum ? "quorum" : "one", writeConcern: "quorum" },
    servers: {
      ...{ count, slots, service: serviceOf(shape, meanMs) },
      controlMessages: traits["between requests"] ? "between-requests" : "immediate",
      ...(traits.stalls && { stalls: extras.stalls }),
      ...(traits["changing speeds"] && { fluctuation: extras.fluctuation }),
      ...(traits.caches && { storage: extras.storage }),
    },
    clients: { count: clients, timeout: ms(200 * (meanMs + delayMs)) },
    workload: {
      load: Number(load.toFixed(2)),
      mix: { [traits["fan-out"] ? "multiGet" : "read"]: 1 - writeShare, update: writeShare },
      keys: traits.caches
        ? { count: RECORDS_PER_SERVER * count, distribution: { zipf: extras.zipf } }
        : { count: 1_000_000 },
      ...(traits["fan-out"] && { multiGetKeys: { min: keysPerRead, max: keysPerRead } }),
      ...(shape === "sizes" && { values: { weibull: { scale: "2kB", shape: 0.5 } } }),
    },
    ...(traits.loss && { faults: [{ at: "0s", degrade: "all", loss: Number(extras.loss.toPrecision(2)) }] }),
  };
  const label = [
    `${count} × ${slots} slots, ${ms(meanMs)} ${shape}, load ${scenario.workload.load}, factor ${factor}`,
    `${clients} clients`,
    ...(writeShare > 0 ? [`${100 * writeShare}% writes`] : []),
    ...Object.keys(traits).filter((trait) => traits[trait]),
  ].join(", ");
  return {
    ...{ scenario, label, roundTripMs: 2 * delayMs, warmupShare: WARMUP_SHARE },
    requests: Math.round(reads / Math.sqrt(keysPerRead)),
    traits: { ...traits, "service under 200 µs": meanMs < 0.2, "load over 0.75": load > 0.75, "one slot": slots === 1 },
  };
}
