import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { faultFromArguments } from "../../../src/apps/cli/fault-flags.js";
import { cli, readJson, scratchFolder } from "../../support/cli.js";
import { descendantsOf, NO_NATS, stillAlive, until } from "../../support/nats.js";
import { ask, RING, startLive } from "./support.js";

it.each([
  ["crash", ["server-1,server-2", "server-3"], {}, { crash: ["server-1", "server-2", "server-3"] }],
  ["slow", ["primary"], { factor: "4", for: "2s" }, { slow: "primary", factor: 4, for: "2s" }],
  ["partition", ["a"], { peers: "b,c", oneWay: true }, { partition: "a", peers: ["b", "c"], oneWay: true }],
  ["partition", ["[[a, b],", "[rest]]"], {}, { partition: [["a", "b"], ["rest"]] }],
  ["set-load", ["0.8"], {}, { setLoad: 0.8 }],
  ["setLoad", ["8", "threads"], {}, { setLoad: "8 threads" }],
  ["setHints", ["off"], {}, { setHints: "off" }],
  ["setPolicy", ["{ name: c3 }"], {}, { setPolicy: { name: "c3" } }],
])("fault %s %j %j is written as in a scenario", (verb, targets, options, fault) => {
  expect(faultFromArguments(verb, targets, options)).toEqual(fault);
});

it("a mistyped verb gets the likely one", () => {
  expect(() => faultFromArguments("crsh", ["server-1"], {})).toThrow(/Did you mean "crash"/);
});

it("a run with manual faults replays from its saved scenario, and leaves nothing behind", async () => {
  const run = await startLive(RING);
  expect([dirname(run.entryFile), run.entryFile].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
  expect(await run.fault("crash", "server-2")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^crash server-2 at/),
  });
  expect(await run.fault("crash", "server-9")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/there is no "server-9"/),
  });
  for (const fault of [
    { slow: "server-1", factor: 3 },
    { setLoad: "300/s" },
    { setPolicy: "lor" },
    // server-2 is down already. A scenario file would be refused for that, so the saved one must leave it out.
    { crash: ["server-2", "server-3"] },
    { restart: "all" },
  ]) {
    expect((await run.post("/api/faults", fault)).status).toBe(200);
  }
  await until(async () =>
    expect(await run.state()).toMatchObject({
      settings: { load: "300/s", policy: "lor" },
      servers: [{ faults: ["slow"] }, { isDown: false, faults: [] }, { isDown: false }],
    }),
  );
  const played = await run.stop();
  expect(played).toMatchObject({ code: 0, status: "complete" });
  expect(readdirSync(run.temporary)).toEqual([]);
  await expect(ask(run.url)).rejects.toThrow(/ECONNREFUSED/);
  for (const said of [played.stderr, ...run.savedFiles().map((file) => readFileSync(file, "utf8"))]) {
    expect(said).not.toContain(run.token);
  }

  const replay = await cli(["run", join(run.cwd, "out/scenario.yaml"), "--clock", "virtual", "--json"]);
  const eventsOf = ({ events }) => events.map(({ kind, target }) => `${kind} ${target}`).sort();
  expect(eventsOf(played)).toHaveLength(7);
  expect(eventsOf(JSON.parse(replay.stdout))).toEqual(eventsOf(played));
});

it("with several runs it asks which, and with none it says how to start one", async () => {
  const temporary = scratchFolder();
  const [one, other] = await Promise.all([1, 2].map(() => startLive(RING, { temporary })));
  const several = await one.fault("pause", "server-1");
  expect(several.code).toBe(2);
  for (const { url } of [one, other]) expect(several.stderr).toContain(`--url ${url}`);
  expect((await one.fault("pause", "server-1", "--url", other.url)).code).toBe(0);
  const withoutRegistry = { env: { TMPDIR: scratchFolder(), TAILRACE_TOKEN: one.token } };
  expect((await cli(["fault", "pause", "server-3", "--url", one.url], withoutRegistry)).code).toBe(0);

  // One entry is left by a killed run, and one names a process that is alive but is no run.
  other.child.kill("SIGKILL");
  await other.done;
  const stale = { ...readJson(one.entryFile), token: "old" };
  writeFileSync(join(dirname(one.entryFile), `${process.pid}.json`), JSON.stringify(stale));
  expect((await one.fault("resume", "all")).stdout).toMatch(/^resume server-3/);
  expect(other.isRegistered()).toBe(false);

  const ending = until(async () => {
    const answer = JSON.parse((await ask(`${one.url}/api/end`)).body);
    expect(answer.ending).not.toBeNull();
    return answer.ending;
  });
  await one.state();
  one.child.kill("SIGINT");
  expect(await ending).toMatchObject({ status: "interrupted", reason: expect.stringMatching(/Ctrl-C/) });
  expect(await one.finished()).toMatchObject({ code: 130, scenario: { faults: [{ pause: "server-3" }, {}] } });
  expect(await one.fault("crash", "server-1")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/tailrace run --live/),
  });
});

it("no token goes into a folder that others can read", async () => {
  const cwd = scratchFolder({ "cluster.yaml": JSON.stringify({ ...RING, duration: "50ms" }) });
  const folder = join(cwd, `tailrace-live-${process.getuid()}`);
  mkdirSync(folder);
  chmodSync(folder, 0o777);
  const { code, stderr } = await cli(["run", "--live-port", "0"], { cwd, env: { TMPDIR: cwd } });
  expect({ code, stderr }).toMatchObject({ code: 0, stderr: expect.stringMatching(/is not private/) });
  expect(stderr).not.toContain("token=");
});

it.skipIf(NO_NATS)("over NATS a crash by hand kills a process, and a restart brings it back", async () => {
  const run = await startLive({ ...RING, runtime: { kind: "nats", hosts: "each" }, servers: { count: 1 } });
  const processes = descendantsOf(run.child.pid);
  expect((await run.fault("crash", "server-1")).code).toBe(0);
  await until(() => expect(stillAlive(processes)).toHaveLength(processes.length - 1));
  await until(async () => expect((await ask(`${run.url}/metrics`)).body).toContain("tailrace_servers_down 1"));
  await run.post("/api/faults", { restart: "server-1" });
  await until(async () => expect((await run.state()).servers[0].servedPerSecond).toBeGreaterThan(0));
  processes.push(...descendantsOf(run.child.pid));
  expect(await run.stop()).toMatchObject({ code: 0, events: [{ kind: "crash" }, { kind: "restart" }] });
  await until(() => expect(stillAlive(processes)).toEqual([]));
});
