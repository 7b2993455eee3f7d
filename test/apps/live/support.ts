import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "vitest";
import { cli, readJson, scratchFolder } from "../../support/cli.js";
import { startRun, until } from "../../support/nats.js";

export const RING = {
  duration: "forever",
  runtime: { hosts: 1 },
  servers: { count: 3, service: "2ms" },
  clients: { count: 1, timeout: "200ms" },
  workload: { rate: "200/s" },
};

/** Unlike `fetch`, it sends whatever Host it is given. */
export async function ask(url, { method = "GET", headers = {}, body = undefined } = {}) {
  const [response] = await once(request(url, { method, headers, agent: false }).end(body), "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

/** Starts a live run, and waits for its first success. Runs find each other only if they are given the same temporary folder. */
export async function startLive(scenario, { temporary = scratchFolder(), env: extraEnv = {} } = {}) {
  const env = { TMPDIR: temporary, TAILRACE_TOKEN: "", ...extraEnv };
  const run = startRun(["--live-port", "0"], { scenario, env });
  await until(() => expect(run.output.stderr).toMatch(/Dashboard: .*\n/));
  const entryFile = / is in (.*)\)/.exec(run.output.stderr)[1];
  const { url, token, link } = readJson(entryFile);
  const state = async () => JSON.parse((await ask(`${url}/api/state`)).body);
  const post = (path, body) =>
    ask(url + path, { method: "POST", headers: { authorization: `Bearer ${token}` }, body: JSON.stringify(body) });
  await until(async () => expect((await state()).requests.ok).toBeGreaterThan(0));
  return {
    ...run,
    url,
    token,
    link,
    entryFile,
    temporary,
    state,
    post,
    fault: (...words) => cli(["fault", ...words], { env }),
    stop: () => post("/api/stop").then(run.finished),
    savedFiles: () => readdirSync(join(run.cwd, "out")).map((name) => join(run.cwd, "out", name)),
    isRegistered: () => existsSync(entryFile),
  };
}
