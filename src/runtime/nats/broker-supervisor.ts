// Runs nats-server for as long as the controller lives. A controller that gets SIGKILL cannot stop its broker,
// but its pipe to this process closes.
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const LOG_LENGTH_MAX = 2000;

function runBroker(program: string, token: string): void {
  const folder = mkdtempSync(join(tmpdir(), "tailrace-broker-"));
  const removeFolder = (): void => rmSync(folder, { recursive: true, force: true });
  const configuration = join(folder, "nats.conf");
  writeFileSync(configuration, `authorization { token: "${token}", timeout: 10 }\n`, { mode: 0o600 });
  const server = spawn(program, ["-a", "127.0.0.1", "-p", "-1", "-c", configuration], {
    stdio: ["ignore", "ignore", "pipe"],
    // This process has no console, so Windows would open a window for the broker.
    windowsHide: true,
  });

  let log = "";
  let isListening = false;
  server.stderr.on("data", (chunk) => {
    log = `${log}${chunk}`.slice(-LOG_LENGTH_MAX);
    const port = /Listening for client connections on \S+:(\d+)\s/.exec(log)?.[1];
    if (isListening || port === undefined) return;
    isListening = true;
    removeFolder();
    process.send?.({ port: Number(port) }, () => {});
  });
  server.on("error", (error) => {
    log = error.message;
  });
  server.on("close", (code) => {
    removeFolder();
    if (process.connected) process.send?.({ failure: log.trim() || `exit code ${code}` }, () => process.exit());
    else process.exit();
  });
  for (const event of ["disconnect", "SIGTERM", "SIGINT", "SIGHUP"]) process.on(event, () => server.kill("SIGKILL"));
  if (!process.connected) server.kill("SIGKILL");
}

process.once("message", (token) => runBroker(process.argv[2] as string, token as string));
