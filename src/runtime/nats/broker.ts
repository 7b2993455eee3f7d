import { fork } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import { packageFile } from "../../base/package-root.js";
import { withDeadline } from "../with-deadline.js";
import { type Access, environmentWithoutSecrets, FleetError } from "./access.js";
import { newId } from "./subjects.js";

const SUPERVISOR_SCRIPT = packageFile("dist/runtime/nats/broker-supervisor.js");
const START_WALL_MS_MAX = 10_000;
const PROGRAM = process.platform === "win32" ? "nats-server.exe" : "nats-server";
/** Debian puts it here, which is not on an ordinary user's path. */
const SYSTEM_FOLDER = "/usr/sbin";

export function findNatsServer(): string | undefined {
  const { TAILRACE_NATS_SERVER: named, PATH = "" } = process.env;
  const folders = [...PATH.split(delimiter).filter(Boolean), SYSTEM_FOLDER];
  return (named ? [named] : folders.map((folder) => join(folder, PROGRAM))).find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

export interface Broker {
  readonly access: Access;
  stop(): Promise<void>;
}

/** Starts a broker for one run, on a free loopback port and behind a token that no other user knows. */
export async function startBroker(): Promise<Broker> {
  const program = findNatsServer();
  if (program === undefined) {
    throw new FleetError(
      "nats-server was not found. Install it with `apt install nats-server` or `brew install nats-server` or from nats.io, " +
        "name it in TAILRACE_NATS_SERVER, or use a running broker with --nats URL.",
    );
  }
  // It begins with a letter, or the broker's configuration would read it as a number.
  const token = `x${newId()}${newId()}`;
  const supervisor = fork(SUPERVISOR_SCRIPT, [program], {
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    execArgv: [],
    env: environmentWithoutSecrets(),
    detached: true,
  });
  const exited = once(supervisor, "exit");
  const stop = async (): Promise<void> => {
    if (supervisor.connected) supervisor.disconnect();
    await exited;
  };
  let answer: { port?: number; failure?: string } = { failure: "it did not start in time" };
  supervisor.on("message", (message: typeof answer) => {
    answer = message;
  });
  supervisor.send(token);
  await withDeadline(Promise.race([once(supervisor, "message"), exited]), START_WALL_MS_MAX);
  if (answer.port !== undefined) return { access: { url: `nats://127.0.0.1:${answer.port}`, token }, stop };
  await stop();
  throw new FleetError(`Cannot start ${program}: ${answer.failure}`);
}
