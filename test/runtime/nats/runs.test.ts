import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { connect } from "nats";
import { describe, expect, it, onTestFinished } from "vitest";
import { ROOT } from "../../support/cli.js";
import {
  descendantsOf,
  NO_NATS,
  SMALL,
  startAgent,
  startBroker,
  startRun,
  stillAlive,
  until,
} from "../../support/nats.js";
import { sum } from "../../support/scenarios.js";

it("says how to install nats-server when it is missing", async () => {
  const { done } = startRun([], { env: { TAILRACE_NATS_SERVER: "/nonexistent" } });
  expect(await done).toMatchObject({ code: 2, stderr: expect.stringMatching(/apt install nats-server/) });
});

describe.skipIf(NO_NATS)("a run over NATS", () => {
  it("starts its own broker, keeps a killed client's counts, saves on Ctrl-C and leaves nothing behind", async () => {
    const faults = "faults=[{ at: 0.4s, crash: client-1, for: 0.2s }]";
    const run = startRun(["--hosts", "each", "--set", "duration=1h", "--set", "sample=1h", "--set", faults]);
    await until(() => expect(run.output.stderr).toMatch(/ at [\d.]+ s: [1-9]/));
    const started = descendantsOf(run.child.pid);
    expect(started.filter(({ command }) => /nats-server -a 127.0.0.1/.test(command))).toHaveLength(1);
    expect(started.filter(({ command }) => /hosts\/process/.test(command))).toHaveLength(3);
    run.child.kill("SIGINT");
    const { code, requests, servers, gaps, events } = await run.finished();
    expect([code, stillAlive(started)]).toEqual([130, []]);
    expect(events.map(({ kind }) => kind)).toEqual(["crash", "restart"]);
    // Only the counter file knew of the requests since its last report. Without them, more would be served than issued.
    expect(gaps[0].requests).toBeGreaterThan(0);
    expect(sum(servers.map(({ served }) => served))).toBeLessThanOrEqual(requests.issued);
  });

  it.each(["adaptive", "off"])(
    "with dilation %s, places actors by label, and copes with a clock that is 5 s off",
    async (dilation) => {
      const { url } = await startBroker();
      const skewed = { env: { NODE_OPTIONS: `--require "${join(ROOT, "test/support/skewed-clock.cjs")}"` } };
      const run = startRun([
        "--nats",
        url,
        "--hosts",
        "each",
        "--set",
        "runtime.place={ servers: db, clients: app }",
        "--set",
        `runtime.dilation=${dilation}`,
      ]);
      await startAgent(url, "east", ["--label", "app"]);
      await until(() => expect(run.output.stderr).toMatch(/Waiting for an agent: .*label db/));
      await startAgent(url, "west", ["--label", "db", "--label", "ssd"], skewed);
      const { requests, latencyMs, fidelity, nats } = await run.finished();
      expect(Object.fromEntries(nats.agents.map(({ name, actors }) => [name, actors]))).toEqual({
        east: ["client-1"],
        west: ["server-1", "server-2"],
      });
      expect(requests.ok).toBe(100);
      // Unaligned, every reply would be held for 5 s.
      expect(latencyMs.p50).toBeGreaterThan(20);
      expect(latencyMs.p50).toBeLessThan(dilation === "off" ? 500 : 22);
      expect(fidelity.clockUncertaintyMs > 0).toBe(dilation === "off");
    },
  );

  it("shares a broker with another run, and counts and ignores garbage on every subject", async () => {
    const { url } = await startBroker();
    await Promise.all(["one", "two"].map((name) => startAgent(url, name)));
    const vandal = await connect({ servers: url, noEcho: true });
    onTestFinished(() => vandal.close());
    vandal.subscribe("tailrace.>", {
      callback(_error, { subject, data }) {
        for (const garbage of [randomBytes(20), data.slice(0, -1), new Uint8Array(0)]) vandal.publish(subject, garbage);
      },
    });
    await vandal.flush();
    const runs = [100, 150].map((count) =>
      startRun(["--nats", url, "--set", "runtime.agents=1", "--set", `requests=${count}`]),
    );
    const results = await Promise.all(runs.map((run) => run.finished()));
    expect(results.map(({ code, requests }) => [code, requests.ok])).toEqual([
      [0, 100],
      [0, 150],
    ]);
    for (const { nats } of results) {
      expect(nats.ignoredMessages).toBeGreaterThan(100);
      expect([nats.lostBatches, nats.agents.length]).toEqual([0, 1]);
    }
  });

  it("gives up on agents that never come, and says what it found", async () => {
    const { url } = await startBroker();
    const scenario = { ...SMALL, runtime: { agents: 3, agentWait: "1s" } };
    expect(await startRun(["--nats", url], { scenario }).done).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/Gave up waiting for 3 agents: found 0 free/),
    });
  });
});
