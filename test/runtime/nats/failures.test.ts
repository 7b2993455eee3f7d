import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { Fleet } from "../../../src/runtime/nats/fleet.js";
import { NatsLauncher } from "../../../src/runtime/nats/nats-launcher.js";
import { WallRuntime } from "../../../src/runtime/wall-runtime.js";
import { descendantsOf, NO_NATS, startAgent, startBroker, startRun, stillAlive, until } from "../../support/nats.js";
import { runProbe } from "../probe-runner.js";

async function longRun(...args) {
  const run = startRun(["--set", "duration=1h", ...args]);
  await run.underWay();
  return run;
}

async function expectBroken(run, error) {
  const result = await run.finished();
  expect(result).toMatchObject({ code: 1, status: "broken", error: expect.stringMatching(error) });
  expect(result.fidelity.verdict).toBe("distorted");
  expect(result.requests.ok).toBeGreaterThan(0);
}

describe.skipIf(NO_NATS)("over NATS", () => {
  it("a killed agent breaks the run, keeps its results, and takes its hosts with it", async () => {
    const { url } = await startBroker();
    const [doomed] = await Promise.all(["doomed", "other"].map((name) => startAgent(url, name, ["--processes"])));
    const run = await longRun("--nats", url);
    const hosts = descendantsOf(doomed.child.pid);
    doomed.child.kill("SIGKILL");
    await expectBroken(run, /Agent doomed has been silent/);
    expect([hosts.length, stillAlive(hosts)]).toEqual([1, []]);
  });

  it("a killed broker breaks the run, and keeps its results", async () => {
    const broker = await startBroker();
    const run = await longRun("--nats", broker.url);
    const hosts = descendantsOf(run.child.pid);
    await broker.kill();
    await expectBroken(run, /connection to the broker at .* was lost/);
    expect([hosts.length, stillAlive(hosts)]).toEqual([2, []]);
  });

  it.each([
    ["adaptive", "faithful", []],
    ["off", "distorted", expect.arrayContaining([expect.stringMatching(/connection to the broker broke/)])],
  ])("with dilation %s, a run outlives a restart of its broker as %s", async (dilation, verdict, reasons) => {
    const broker = await startBroker();
    await Promise.all(["one", "two"].map((name) => startAgent(broker.url, name)));
    const run = await longRun(
      "--nats",
      broker.url,
      "--set",
      "runtime.agents=2",
      "--set",
      "duration=5s",
      "--set",
      "clients.timeout=300ms",
      "--set",
      `runtime.dilation=${dilation}`,
    );
    await broker.kill();
    await startBroker({ port: broker.port });
    const { code, status, fidelity, timeline, nats } = await run.finished();
    expect([code, status, fidelity.verdict]).toEqual([verdict === "faithful" ? 0 : 3, "complete", verdict]);
    expect(fidelity.reasons).toEqual(reasons);
    expect(nats.disconnections).toBeGreaterThan(0);
    expect(timeline[19].ok).toBeGreaterThan(0);
  });

  it("a host that is stopped for a while adds nothing to any latency", async () => {
    const run = await longRun();
    const [host] = descendantsOf(run.child.pid).filter(({ command }) => /hosts\/process/.test(command));
    process.kill(host.pid, "SIGSTOP");
    await sleep(1000);
    process.kill(host.pid, "SIGCONT");
    await sleep(500);
    run.child.kill("SIGINT");
    const { fidelity, latencyMs } = await run.finished();
    expect(fidelity.verdict).toBe("faithful");
    expect(latencyMs.max).toBeLessThan(100);
  });

  it("a killed controller takes its broker and its hosts with it", async () => {
    const run = await longRun();
    const started = descendantsOf(run.child.pid);
    expect(started).toHaveLength(4);
    run.child.kill("SIGKILL");
    await until(() => expect(stillAlive(started)).toEqual([]));
  });

  it("an agent whose controller was killed cleans up, and takes the next run", async () => {
    const { url } = await startBroker();
    const agent = await startAgent(url, "one");
    const run = await longRun("--nats", url);
    const hosts = descendantsOf(agent.child.pid);
    run.child.kill("SIGKILL");
    const next = await startRun(["--nats", url]).finished();
    expect([next.requests.ok, next.nats.agents[0].name]).toEqual([100, "one"]);
    // The host with two actors was a thread of the agent.
    expect([hosts.length, stillAlive(hosts)]).toEqual([1, []]);
    agent.child.kill("SIGTERM");
    expect((await agent.done).code).toBe(0);
  });

  it.each([
    [[], [expect.stringMatching(/brings its own code.*--allow-code/)]],
    [["--allow-code"], []],
  ])("an agent started with %j runs a controller's code only if allowed", async (flags, expected) => {
    const { url } = await startBroker();
    await startAgent(url, "one", flags);
    const wanted = { count: 1, labels: [], waitWallMs: 5000, signal: new AbortController().signal, log() {} };
    const create = async (setup, nameOf) =>
      new WallRuntime(setup, new NatsLauncher(setup, await Fleet.open({ url }, wanted), [0, 0]), nameOf);
    const { failures, seen } = await runProbe({ placement: [0, 1, 0], create }, { probe: "timers" });
    expect(failures.slice(0, 1)).toEqual(expected);
    expect(seen[0].count).toBe(expected.length === 0 ? 3 : undefined);
  });
});
