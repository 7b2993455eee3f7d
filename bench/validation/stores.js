// Starts real stores on loopback, with their data in a scratch folder.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { freePorts } from "../harness.js";

const HOST = "127.0.0.1";
const START_TRIES = 300;

export async function eventually(action) {
  for (let tries = 1; ; tries++) {
    try {
      return await action();
    } catch (error) {
      if (tries === START_TRIES) throw error;
      await sleep(200);
    }
  }
}

/** A server that can be killed and started again. It is also killed if this process exits. */
export class Server {
  constructor(program, args, port) {
    Object.assign(this, { program, args: args.map(String), port });
    this.start();
  }

  start() {
    const child = spawn(this.program, this.args, { stdio: "ignore" });
    const kill = () => child.kill("SIGKILL");
    process.on("exit", kill);
    this.child = child;
    this.exited = once(child, "exit").finally(() => process.off("exit", kill));
  }

  async stop(signal = "SIGKILL") {
    this.child.kill(signal);
    await this.exited;
  }
}

export async function withServers(servers, action) {
  try {
    return await action(servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

export async function startRedis(folder) {
  const [port] = await freePorts(1);
  return [new Server("redis-server", ["--bind", HOST, "--port", port, "--save", "", "--dir", folder], port)];
}

export async function startEtcd(folder, count) {
  const ports = await freePorts(2 * count);
  const urlOf = (port) => `http://${HOST}:${port}`;
  const members = ports.slice(count).map((port, index) => `m${index}=${urlOf(port)}`);
  return members.map((_, index) => {
    const [client, peer] = [urlOf(ports[index]), urlOf(ports[count + index])];
    const flags = {
      ...{ name: `m${index}`, "data-dir": join(folder, `etcd-${ports[index]}`), "initial-cluster": members.join() },
      ...{ "listen-client-urls": client, "advertise-client-urls": client },
      ...{ "listen-peer-urls": peer, "initial-advertise-peer-urls": peer },
    };
    return new Server(
      "etcd",
      Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
      ports[index],
    );
  });
}

const agent = new Agent({ keepAlive: true });

/** Calls etcd through its JSON gateway. */
export function etcdCall({ port }, path, body, timeoutMs = 5000) {
  return new Promise((resolve, reject) => {
    const sent = request(
      { host: HOST, port, path: `/v3/${path}`, method: "POST", agent, timeout: timeoutMs },
      async (answer) => {
        const text = await answer.toArray().then((parts) => parts.join(""), String);
        if (answer.statusCode === 200) resolve(text);
        else reject(new Error(text));
      },
    );
    sent.on("error", reject).on("timeout", () => sent.destroy(new Error("timed out")));
    sent.end(JSON.stringify(body));
  });
}

export async function startMongo(folder, count) {
  return (await freePorts(count)).map((port) => {
    const data = join(folder, `mongo-${port}`);
    mkdirSync(data);
    const args = ["--bind_ip", HOST, "--port", port, "--dbpath", data, "--nounixsocket", "--wiredTigerCacheSizeGB", 1];
    // Mirrored reads would warm the backups, which the cold hand-over needs cold.
    return new Server(
      "mongod",
      count === 1 ? args : [...args, "--replSet", "set", "--setParameter", "mirrorReads={samplingRate:0}"],
      port,
    );
  });
}

/** With one server the connection is direct, and with several it follows the primary. */
export async function withMongo(servers, action) {
  const url = `mongodb://${servers.map(({ port }) => `${HOST}:${port}`).join()}`;
  const client = new MongoClient(url, { directConnection: servers.length === 1, serverSelectionTimeoutMS: 60_000 });
  try {
    return await action(await client.connect());
  } finally {
    await client.close();
  }
}
