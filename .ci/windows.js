// node .ci/windows.js NODE_EXE PWSH: runs the built command on Windows Node under Wine, and pastes the commands that it
// prints into cmd, PowerShell and sh. Wine's prefix must be set up, as .ci/run does.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  existsSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startBroker } from "../dist/runtime/nats/broker.js";

const [nodeExe, pwsh] = process.argv.slice(2).map((path) => resolve(path));
const root = resolve(import.meta.dirname, "..");
const folder = mkdtempSync(join(tmpdir(), "tailrace-windows-"));
after(() => rmSync(folder, { recursive: true }));

const onWindows = (path) => `Z:${path.replaceAll("/", "\\")}`;
const readJson = (path) => JSON.parse(readFileSync(join(folder, path), "utf8"));

let logCount = 0;

/** The output goes to a file, because under Wine Node cannot write to a Linux pipe. */
function startNode(...args) {
  const log = join(folder, `output-${++logCount}.txt`);
  const descriptor = openSync(log, "w");
  const child = spawn("wine", [nodeExe, ...args], {
    cwd: folder,
    env: { ...process.env, WINEPATH: onWindows(dirname(nodeExe)) },
    stdio: ["ignore", descriptor, descriptor],
    timeout: 180_000,
  });
  closeSync(descriptor);
  return { child, output: () => readFileSync(log, "utf8") };
}

async function node(...args) {
  const { child, output } = startNode(...args);
  assert.equal((await once(child, "exit"))[0], 0, output());
  return output();
}

const script = join(root, "bin/tailrace.js");
const tailrace = (...args) => node(onWindows(script), ...args);

/** Node's `execSync` hands a line to cmd unchanged, which Wine's own command line cannot do. */
function pasteIntoCmd(line) {
  writeFileSync(join(folder, "line.txt"), line);
  return node("--eval", "void child_process.execSync(fs.readFileSync('line.txt', 'utf8'), { stdio: 'inherit' })");
}

/** The arguments that a program gets from this text in each shell. In PowerShell they pass through a script, as with npx. */
async function argumentsInEachShell(text) {
  writeFileSync(join(folder, "echo.js"), "console.log(JSON.stringify(process.argv.slice(2)));");
  writeFileSync(join(folder, "echo.ps1"), "& node echo.js $args");
  const outputOf = (shell, ...args) => execFileSync(shell, args, { cwd: folder, encoding: "utf8" });
  return {
    cmd: JSON.parse(await pasteIntoCmd(`node echo.js ${text}`)),
    powerShell: JSON.parse(outputOf(pwsh, "-NoProfile", "-Command", `./echo.ps1 ${text}`)),
    sh: JSON.parse(outputOf("sh", "-c", `node echo.js ${text}`)),
  };
}

test("the default scenario runs on the wall clock, by the command that init prints", async () => {
  const [, command] = /Run it with: (.*)/.exec(await tailrace("init", "R&D's plans\\my cluster.yaml"));
  await pasteIntoCmd(`${command} --out default`);
  const { status, fidelity, requests, events } = readJson("default/result.json");
  assert.deepEqual([status, fidelity.verdict, requests.failed], ["complete", "faithful", 0]);
  assert.deepEqual(
    events.map(({ kind }) => kind),
    ["crash", "restart"],
  );
  assert.ok(existsSync(join(folder, "default/report.html")));
});

test("a comparison on the virtual clock gives the figures of Linux", async () => {
  const compare = (out) => [
    ...["compare", "--clock", "virtual", "--vary", "clients.policy=lor,tars", "--seeds", "2", "--out", out],
  ];
  await tailrace("init");
  await tailrace(...compare("on\\windows"));
  execFileSync(process.execPath, [script, ...compare("on/linux")], { cwd: folder, stdio: "pipe" });
  const figuresOf = (system) => readJson(`on/${system}/comparison.json`).cells.map(({ figures }) => figures);
  assert.deepEqual(figuresOf("windows"), figuresOf("linux"));
});

/** The flags for a broker on Linux that lasts as long as the test. conda-forge has no nats-server for Windows. */
async function brokerFlags(context) {
  const { access, stop } = await startBroker();
  context.after(stop);
  return ["--nats", access.url, "--nats-token", access.token];
}

test("host processes are killed and restarted, and lose no count", async (context) => {
  const faults = [{ at: "300ms", crash: "client-1", for: "200ms" }];
  const scenario = { duration: "1s", servers: { count: 1 }, clients: { count: 1 }, faults };
  writeFileSync(join(folder, "kill.yaml"), JSON.stringify({ ...scenario, workload: { rate: "200/s" } }));
  await tailrace("run", "kill.yaml", ...(await brokerFlags(context)), "--hosts", "each", "--out", "kill");
  const { status, requests, servers, events } = readJson("kill/result.json");
  assert.deepEqual([status, events.length], ["complete", 2]);
  assert.ok(servers[0].served > 100 && requests.issued >= servers[0].served, JSON.stringify([requests, servers]));
});

test("a live run serves Redis and takes a fault, and no process outlives it when it is killed", async (context) => {
  const finder = createServer().listen(0, "127.0.0.1");
  await once(finder, "listening");
  const port = String(finder.address().port);
  await once(finder.close(), "close");
  const run = ["run", onWindows(join(root, "scenarios/gateway.yaml")), "--live", "--redis-port", port, "--hosts", "1"];
  const { child, output } = startNode(onWindows(script), ...run, ...(await brokerFlags(context)));
  context.after(() => child.kill("SIGKILL"));
  while (!/ \d+ ok/.test(output())) {
    assert.equal(child.exitCode ?? child.signalCode, null, output());
    await sleep(100);
  }
  assert.equal(execFileSync("redis-cli", ["-p", port, "incr", "count"], { encoding: "utf8" }), "1\n");
  assert.match(await tailrace("fault", "crash", "server-3"), /crash server-3/);
  child.kill("SIGKILL");
  // Wine's server ends a few seconds after its last process.
  execFileSync("wineserver", ["--wait"], { timeout: 30_000 });
});

test("users' text stays text in a printed command", async () => {
  const kept = ["a b/c", "policy=lor,c3", "it's (new); #1", "R&D^2", "a%PATH%b", "//wsl$/a$HOME", "hi!", "a{b}@[c]~"];
  const changed = { "C:\\a b\\": "C:/a b/", $HOME: "./$HOME", "a$(id)": "a?(id)", "a`id`": "a?id?" };
  const words = [...kept, ...Object.keys(changed)];
  const expected = [...kept, ...Object.values(changed)];
  writeFileSync(join(folder, "words.json"), JSON.stringify(words));
  writeFileSync(
    join(folder, "quote.mjs"),
    `import { readFileSync } from "node:fs";
    import { quoteForShell } from ${JSON.stringify(`file:///Z:${root}/dist/base/shell-words.js`)};
    console.log(JSON.parse(readFileSync("words.json")).map(quoteForShell).join(" "));`,
  );
  const quoted = (await node("quote.mjs")).trim();
  assert.deepEqual(await argumentsInEachShell(quoted), { cmd: expected, powerShell: expected, sh: expected });
});

test("the manual's commands mean the same in each shell", async () => {
  const pages = readdirSync(join(root, "docs"), { recursive: true }).filter((name) => name.endsWith(".md"));
  const commands = ["README.md", ...pages.map((name) => join("docs", name))].flatMap(
    (page) => readFileSync(join(root, page), "utf8").match(/(?<=^ *npx )tailrace .*/gm) ?? [],
  );
  assert.ok(commands.length > 50);
  // Starting a shell is slow, so many commands share a line, which cmd limits to 8,191 characters.
  while (commands.length > 0) {
    const { cmd, powerShell, sh } = await argumentsInEachShell(commands.splice(0, 40).join(" "));
    assert.deepEqual({ cmd, powerShell }, { cmd: sh, powerShell: sh });
  }
});
