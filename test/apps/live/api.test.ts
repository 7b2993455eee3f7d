import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { AccessControl } from "../../../src/apps/live/access-control.js";
import { LIMITS } from "../../../src/apps/live/http-server.js";
import { cli, scratchFolder } from "../../support/cli.js";
import { until } from "../../support/nats.js";
import { ask, RING, startLive } from "./support.js";

async function socketTo(url) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  return socket;
}

it("bad requests are refused, and neither they nor a stalled reader stop the run", async () => {
  const run = await startLive(RING);
  const authorization = `Bearer ${run.token}`;
  const crash = (headers, body = '{"crash": "server-1"}') => ["/api/faults", { method: "POST", headers, body }];
  const cases = [
    [401, ...crash({})],
    [401, ...crash({ authorization: `Bearer ${"é".repeat(run.token.length)}` })],
    [401, "/api/stop", { method: "POST" }],
    [403, ...crash({ authorization, origin: "http://example.test" })],
    [403, ...crash({ authorization, origin: "null" })],
    [403, ...crash({ authorization, host: "example.test" })],
    ...["/", "/api/state", "/metrics"].map((path) => [403, path, { headers: { host: "127.0.0.1.example.test" } }]),
    ...["", "{", "null", "[]", "{}", '{"crash": 7}', '{"crash": "all", "at": "1s"}', '{"setPolicy": "./x.ts"}'].map(
      (body) => [400, ...crash({ authorization }, body)],
    ),
    [413, ...crash({ authorization }, " ".repeat(LIMITS.bodyBytes + 1))],
    [431, "/", { headers: { padding: "x".repeat(LIMITS.headerBytes) } }],
    [405, "/api/stop", { headers: { authorization } }],
    [404, "/package.json", {}],
    [400, "/api/state?afterMs=soon", {}],
  ];
  for (const [status, path, options] of cases) {
    expect((await ask(run.url + path, options)).status, `${path} ${JSON.stringify(options)}`).toBe(status);
  }

  const head = `HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${authorization}\r\n`;
  (await socketTo(run.url)).end(Buffer.from([0, 255, 22, 3, 1, 13, 10, 13, 10]));
  (await socketTo(run.url)).end(`POST /api/faults ${head}Content-Length: 99\r\n\r\n{"crash": "all"}`);
  (await socketTo(run.url)).pause().write(`GET /main.js ${head}\r\n`.repeat(1000));
  const sockets = [];
  while (sockets.length <= LIMITS.connections) sockets.push((await socketTo(run.url)).resume());
  await until(() => expect(sockets.some(({ closed, bytesRead }) => closed && bytesRead === 0)).toBe(true));
  for (const socket of sockets) socket.destroy();

  const { requests } = await until(run.state);
  await until(async () => expect((await run.state()).requests.ok).toBeGreaterThan(requests.ok));
  expect(await run.stop()).toMatchObject({ code: 0, status: "complete", scenario: { faults: [] } });
});

it("a large cluster is listed in part, and users' text stays text in the metrics", async () => {
  const run = await startLive({
    ...RING,
    name: 'a"} 1\\',
    network: { regions: ["east"] },
    servers: { count: 300, storage: { cache: { size: "1MB", start: "cold" } } },
  });
  await run.post("/api/faults", { crash: "server-300" });
  await until(async () =>
    expect((await run.state()).servers.at(-1)).toMatchObject({ name: "server-300", isDown: true }),
  );
  await until(async () => expect((await run.state()).servers.some(({ cacheFill }) => cacheFill > 0)).toBe(true));
  expect((await run.state()).servers).toHaveLength(200);
  const { body, headers } = await ask(`${run.url}/metrics`);
  expect(headers["content-type"]).toMatch(/^text\/plain; version=0.0.4/);
  expect(body).toContain('tailrace_run_info{scenario="a\\"} 1\\\\",');
  expect(body).toContain('tailrace_server_up{server="server-300",region="east"} 0');
  expect(body).toMatch(/^tailrace_requests_total\{outcome="ok"\} [1-9]/m);
  expect(body).not.toContain(run.token);
  await run.stop();
});

it("bound beyond loopback, reading needs the token too", () => {
  const access = new AccessControl("0.0.0.0");
  const headers = { host: "192.0.2.7:7420", authorization: `Bearer ${access.token}` };
  expect(access.admit(headers, "reading")).toBe(true);
  expect(() => access.admit({ host: headers.host }, "reading")).toThrow(/token/);
  expect(() => access.admit({ ...headers, host: "example.test" }, "reading")).toThrow(/Host/);
  expect(() => new AccessControl("127.0.0.1").admit({ host: headers.host }, "reading")).toThrow(/Host/);
});

it("the virtual clock and a port in use are bad input, with nothing started", async () => {
  const taken = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void taken.close());
  await once(taken, "listening");
  const cwd = scratchFolder({ "cluster.yaml": "duration: 1s" });
  const [virtual, inUse] = await Promise.all([
    cli(["run", "--live", "--clock", "virtual"], { cwd }),
    cli(["run", "--live-port", String(taken.address().port)], { cwd }),
  ]);
  expect(virtual).toMatchObject({ code: 2, stderr: expect.stringMatching(/needs the wall clock/) });
  expect(inUse).toMatchObject({ code: 2, stderr: expect.stringMatching(/^--live-port: .*in use/) });
  expect(existsSync(join(cwd, "runs"))).toBe(false);
});
