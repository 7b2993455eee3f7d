import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { cli, scratchFolder } from "../../support/cli.js";
import { NO_NATS } from "../../support/nats.js";
import { runReal, runVirtual } from "../../support/scenarios.js";

const SCENARIO = "duration: 1s\nservers: { count: 3 }\nclients: { count: 1 }\nworkload: { rate: 200/s }";

const onClient = (code) => `export default { create(_, context) { ${code}; return { score: () => 0 }; } };`;
const onServer = (code) =>
  `export default { create: () => ({ score: () => 0 }), createServerSide(_, context) { ${code}; return {}; } };`;
const inQueue = (code) =>
  `export default { create(_, context) { ${code}; const all = []; return { push: (one) => all.push(one), shift: () => all.shift() }; } };`;
const repeating = (body) => `const again = () => { ${body} }; context.after(300, again)`;
const ZERO_DELAY = repeating("context.after(0, again)");

/** A client and a server that answer each other's messages, from 300 ms on. */
const answering = (answer) => `
  const side = (context) => ({ onMessage(from, bytes) { const send = () => context.send(from, bytes); ${answer} } });
  export default {
    create(_, client) {
      client.after(300, () => client.send(0, Uint8Array.of(1)));
      return { score: () => 0, ...side(client) };
    },
    createServerSide: (_, server) => side(server),
  };`;
const FORWARDING = `export default {
  create: () => ({ score: () => 0 }),
  createServerSide: (_, { self }) => ({ onArrive: (read) => void read.forwardTo((self + 1) % 3) }),
};`;

const using = (code, field = "clients.policy") => `${field}=${join(scratchFolder({ "mine.js": code }), "mine.js")}`;
const NO_DELAY = "network.delay=0ms";

function expectNamed({ status, error }, what) {
  expect([status, error]).toEqual(["broken", expect.stringMatching(what)]);
  expect(error).toContain("mine.js");
}

describe("a plug-in that would stop the virtual clock is named", { timeout: 120_000 }, () => {
  it.each([
    ["a timer with no delay", onClient(ZERO_DELAY), /keeps setting timers/],
    ["a timer with a tiny delay", onClient(repeating("context.after(1e-7, again)")), /keeps setting timers/],
    ["a timer with a negative delay", onClient(repeating("context.after(-1, again)")), /keeps setting timers/],
    ["timers that double", onClient(repeating("context.after(1, again); context.after(1, again)")), /keeps setting/],
    ["a period of 0", onClient("context.every(0, () => {})"), /shortest period/],
    ["a tiny period", onClient("context.every(1e-9, () => {})"), /shortest period/],
    ["a server side's timer", onServer(ZERO_DELAY), /keeps setting timers/],
    ["messages that double", answering("send(); send()"), /timers and messages within/],
  ])("for %s", async (_, code, what) => {
    expectNamed(await runVirtual(SCENARIO, using(code)), what);
  });

  it("for a queue's timer", async () => {
    expectNamed(await runVirtual(SCENARIO, using(inQueue(ZERO_DELAY), "servers.queue")), /the queue .* keeps setting/);
  });

  it.each([
    ["messages that answer each other", answering("send()")],
    ["messages that answer each other through timers", answering("context.after(0, send)")],
  ])("for %s, on links with no delay", async (_, code) => {
    expectNamed(await runVirtual(SCENARIO, using(code), NO_DELAY), /messages in a row/);
  });

  it("but reads that it forwards in a circle do not stop the clock", async () => {
    expect((await runVirtual(SCENARIO, using(FORWARDING), NO_DELAY)).status).toBe("complete");
  });
});

it.each([
  ["sets a timer every 2 µs", onClient(repeating("context.after(0.002, again)")), []],
  [
    "sets 50,000 timers at once",
    onClient("context.every(400, () => { for (let n = 0; n < 5e4; n++) context.after(0, () => {}); })"),
    [],
  ],
  ["answers messages for ever on links with a delay", answering("send()"), ["network.delay=10us"]],
  ["waits before it answers on links with no delay", answering("context.after(0.02, send)"), [NO_DELAY]],
])("a plug-in that %s runs to the end", async (_, code, sets) => {
  expect((await runVirtual(SCENARIO, using(code), ...sets)).status).toBe("complete");
});

describe("on the wall clock it is named too", { timeout: 120_000 }, () => {
  it.each(["adaptive", "off"])("for a timer, with dilation %s", async (dilation) => {
    // On the plain clock, a slow machine would reach the end of a short run before the limit.
    const runtime = `runtime={ hosts: 2, dilation: ${dilation} }`;
    expectNamed(await runReal(SCENARIO, using(onClient(ZERO_DELAY)), runtime, "duration=60s"), /keeps setting timers/);
  });

  it("for messages between threads", async () => {
    expectNamed(await runReal(SCENARIO, using(answering("send()")), NO_DELAY, "runtime.hosts=2"), /messages in a row/);
  });

  it.skipIf(NO_NATS)("for a timer over NATS", async () => {
    const cwd = scratchFolder({ "cluster.yaml": SCENARIO, "mine.js": onClient(ZERO_DELAY) });
    const args = ["run", "--runtime", "nats", "--hosts", "2", "--set", "clients.policy=./mine.js"];
    expect(await cli(args, { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/mine\.js keeps setting/),
    });
  });
});

it("a comparison that has such a plug-in ends, and names it", async () => {
  const cwd = scratchFolder({ "cluster.yaml": SCENARIO, "mine.js": onClient(ZERO_DELAY) });
  const args = [
    "compare",
    "--vary",
    "clients.policy=lor,./mine.js",
    "--clock",
    "virtual",
    "--seeds",
    "2",
    "--jobs",
    "1",
  ];
  const { code, stdout, stderr } = await cli(args, { cwd });
  expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(/mine\.js keeps setting/)]);
});
