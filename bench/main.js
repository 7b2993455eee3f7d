// npm run bench [-- NAME ...]. Run it with nothing else going on.

import { availableParallelism, cpus } from "node:os";
import { against } from "./against.js";
import { bound } from "./bound.js";
import { deadCacheNode } from "./cache-tier.js";
import { calibration } from "./calibration.js";
import { deployedChaosSettings, operatedChaosSettings } from "./chaos-run.js";
import { clusterScaling } from "./cluster-scaling.js";
import { costModel } from "./cost-model.js";
import { fitKnown, searchTheory, sweepOnAgents } from "./decisions.js";
import { pool, reportSize, study } from "./experiments.js";
import { chaos, chaosOnTheWall, checker, failover, flat } from "./failover.js";
import { faithful } from "./faithful.js";
import { hostEach, shippedScenarios } from "./fidelity.js";
import { fitAnswers } from "./fit-answers.js";
import { gatewayCommands, gatewayLatency, gatewayWhenBusy } from "./gateway.js";
import { liveCost } from "./live.js";
import { agents, sigstop } from "./nats.js";
import { overload } from "./overload.js";
import { fiftyThreads, oneThread, twoHundredThreads, twoProcesses } from "./pace.js";
import { policyTable } from "./policy-table.js";
import { protocols } from "./protocols.js";
import { redisFailover } from "./redis/failover.js";
import { redisRestart } from "./redis/restart.js";
import { relayAgainstRivals, relayAgainstTars, relayOnTheWall } from "./relay.js";
import { runTimes } from "./run-time.js";
import { largeCaches, sampledCaches, sampledCacheWarming } from "./sampled-cache.js";
import { controllerCost, fourAgents, twoAgents } from "./scale-out.js";
import { searchAnswers } from "./search.js";
import { shrinking } from "./shrink.js";
import { slowLink } from "./slow-link.js";
import { scaling, speed, tracing } from "./speed.js";
import { staleReads } from "./stale-reads.js";
import { traceReading, traceReplay } from "./trace.js";
import { highestRate } from "./validation/highest-rate.js";
import { validation } from "./validation/validation.js";
import { warmup, warmupOnTheWall } from "./warmup.js";

const BENCHMARKS = {
  speed,
  scaling,
  tracing,
  calibration,
  faithful,
  "host-each": hostEach,
  scenarios: shippedScenarios,
  "one-thread": oneThread,
  "50-threads": fiftyThreads,
  "200-threads": twoHundredThreads,
  "two-processes": twoProcesses,
  relay: relayAgainstRivals,
  "relay-tars": relayAgainstTars,
  "relay-wall": relayOnTheWall,
  "policy-table": policyTable,
  overload,
  agents,
  "two-agents": twoAgents,
  controller: controllerCost,
  "four-agents": fourAgents,
  "cost-model": costModel,
  sigstop,
  "slow-link": slowLink,
  pool,
  against,
  "sweep-agents": sweepOnAgents,
  fit: fitKnown,
  "fit-answers": fitAnswers,
  search: searchTheory,
  "search-answers": searchAnswers,
  validation,
  "highest-rate": highestRate,
  "report-size": reportSize,
  bound,
  failover,
  chaos,
  "chaos-wall": chaosOnTheWall,
  "chaos-operated": () => chaos(operatedChaosSettings),
  "chaos-operated-wall": () => chaosOnTheWall(operatedChaosSettings, 20),
  "chaos-deployed": () => chaos(deployedChaosSettings),
  "chaos-deployed-wall": () => chaosOnTheWall(deployedChaosSettings, 20),
  protocols,
  "stale-reads": staleReads,
  "dead-cache-node": deadCacheNode,
  shrink: shrinking,
  "cluster-scaling": clusterScaling,
  checker,
  flat,
  live: liveCost,
  gateway: gatewayLatency,
  "gateway-commands": gatewayCommands,
  "gateway-busy": gatewayWhenBusy,
  "redis-failover": redisFailover,
  "redis-restart": redisRestart,
  "sampled-cache": sampledCaches,
  "sampled-cache-warming": sampledCacheWarming,
  "large-cache": largeCaches,
  "run-time": runTimes,
  warmup,
  "warmup-wall": warmupOnTheWall,
  "trace-reading": traceReading,
  "trace-replay": traceReplay,
  "scheduling-study": () => study("scheduling"),
  "timeliness-study": () => study("timeliness"),
  "warmup-study": () => study("warmup"),
  "classics-study": () => study("classics"),
};
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);

if (names.every((name) => Object.hasOwn(BENCHMARKS, name))) {
  console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0]?.model}`);
  for (const name of names) {
    console.log(name);
    await BENCHMARKS[name]();
  }
} else {
  console.error(`The benchmarks are: ${Object.keys(BENCHMARKS).join(", ")}.`);
  process.exitCode = 2;
}
