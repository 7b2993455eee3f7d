import { describe, expect, it } from "vitest";
import { run } from "../../src/index.js";
import { Run } from "../../src/run/run.js";
import { scratchFolder } from "../support/cli.js";
import { NO_NATS, startAgent, startBroker } from "../support/nats.js";
import { planOf, runVirtual } from "../support/scenarios.js";

const THREE_REGIONS = {
  network: { regions: ["eu", "us", "ap"], roundTrips: { eu: { us: "80ms", ap: "200ms" }, us: { ap: "150ms" } } },
  replication: { mode: "primary-backup", factor: 3, heartbeat: "100ms", electionTimeout: "600ms" },
  servers: { count: 3, slots: 4, service: "1ms" },
  clients: { count: 3, timeout: "2s" },
};

async function onThreeAgents(scenario) {
  const { url } = await startBroker();
  await Promise.all(["a", "b", "c"].map((name) => startAgent(url, name, ["--cores", "1"])));
  return run({ ...scenario, runtime: { kind: "nats", nats: url, agents: 3, hosts: 3 } });
}

it.each([["threads", "each"], ["threads", 1], ...(NO_NATS ? [] : [["nats", "each"]])])(
  "on %s with hosts: %s, a crash comes before a heartbeat at the same instant",
  async (kind, hosts) => {
    const crashAt = (at) => ({
      ...THREE_REGIONS,
      duration: "2.5s",
      workload: { rate: "20/s" },
      faults: [{ at, crash: "primary" }],
    });
    const electedAtMs = ({ events }) => events.find(({ kind }) => kind === "election").atMs;
    const [onTime, late] = [await runVirtual(crashAt("500ms")), await runVirtual(crashAt("500.001ms"))];
    expect(Math.abs(electedAtMs(late) - electedAtMs(onTime))).toBeGreaterThan(50);
    const real = await run({ ...crashAt("500ms"), runtime: { kind, hosts } });
    expect(electedAtMs(real)).toBeCloseTo(electedAtMs(onTime), 0);
  },
);

it("a command that is due one rounding error after an event does not stop the clock", async () => {
  const scenario = { duration: "600ms", sample: "100ms", workload: { rate: "100/s" }, servers: { service: "1ms" } };
  const real = new Run(await planOf(scenario, "runtime.hosts=1"));
  // The host's sample is due at 400 ms, and this is the next number.
  real.observe({ onStart: () => real.runtime.at(400 + 2 ** -44, () => real.inject({ slow: "all", factor: 2 })) });
  const deadline = setTimeout(() => real.interrupt(), 30_000);
  const { status, events } = await real.execute();
  clearTimeout(deadline);
  expect([status, events.length]).toEqual(["complete", 1]);
});

describe.skipIf(NO_NATS)("with an agent for each region, no client waits for the requests of a closed loop", () => {
  const trace = Array.from({ length: 1500 }, (_, row) => `${row},key${row},4,100,1,get,0\n`).join("");

  it.each([
    ["that has a count", () => ({ requests: 1500, workload: { threads: 6 } })],
    [
      "that plays a trace",
      () => ({
        workload: { threads: 48, trace: { file: `${scratchFolder({ "a.csv": trace })}/a.csv`, format: "twitter" } },
      }),
    ],
  ])("%s", async (_what, loadOf) => {
    const scenario = { ...THREE_REGIONS, ...loadOf() };
    const [real, virtual] = [await onThreeAgents(scenario), await runVirtual(scenario)];
    expect(real.requests.ok).toBe(1500);
    expect(real.measuredMs / virtual.measuredMs).toBeCloseTo(1, 1);
    expect(real.latencyMs.mean / virtual.latencyMs.mean).toBeCloseTo(1, 1);
  });
});
