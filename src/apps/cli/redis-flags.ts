import { BlockList, isIP, isIPv6 } from "node:net";
import type { Command } from "commander";
import { messageOf } from "../../base/errors.js";
import { InputError, quote } from "../../base/problems.js";
import type { GatewayResult } from "../../metrics/gateway-schema.js";
import type { Runnable } from "../../run/plan.js";
import type { Gateway } from "../gateway/gateway.js";

const PASSWORD_VARIABLE = "TAILRACE_REDIS_PASSWORD";
const DEFAULT_HOST = "127.0.0.1";
const PORT_MAX = 65_535;
const MODES: ReadonlyArray<GatewayResult["mode"]> = ["standalone", "cluster", "sentinel"];

export interface RedisFlags {
  redisPort?: string;
  redisMode?: string;
  redisBind?: string;
  redisPassword?: string;
  redisPasswordFile?: string;
}

/** The flags that serve the gateway again, less its password. */
export function gatewayWordsOf({ redisPort, redisMode }: RedisFlags): string[] {
  return [...(redisPort ? ["--redis-port", redisPort] : []), ...(redisMode ? ["--redis-mode", redisMode] : [])];
}

export function addRedisOptions(command: Command): Command {
  return command
    .option("--redis-port <port>", "serve the cluster over the Redis protocol; 0 picks a free port")
    .option("--redis-mode <mode>", "standalone, the default, or cluster or sentinel, in which each server has a port")
    .option(
      "--redis-bind <address>",
      `the gateway's address; any but loopback needs a password (default: ${DEFAULT_HOST})`,
    )
    .option("--redis-password <password>", `the password that Redis clients must give (or ${PASSWORD_VARIABLE})`)
    .option("--redis-password-file <file>", "read that password from a file");
}

/** Binds the ports. Returns undefined if the flags ask for no gateway. */
export async function openGateway(flags: RedisFlags, { scenario, plugins }: Runnable): Promise<Gateway | undefined> {
  const { redisPort, redisMode, redisBind, redisPassword, redisPasswordFile } = flags;
  if (redisPort === undefined) {
    if ((redisMode ?? redisBind ?? redisPassword ?? redisPasswordFile) === undefined) return undefined;
    throw flagError("--redis-port", "is missing, and the other --redis flags need it.");
  }
  if (!/^\d+$/.test(redisPort) || Number(redisPort) > PORT_MAX)
    throw flagError("--redis-port", `${quote(redisPort)} is not a port. Use 1 to ${PORT_MAX}, or 0 for any free one.`);
  if (scenario.runtime.clock === "virtual")
    throw flagError("--redis-port", "needs the real clock, which applications run on. Add --clock real.");
  const mode = MODES.find((known) => known === (redisMode ?? "standalone"));
  if (mode === undefined) throw flagError("--redis-mode", `${quote(redisMode)} is not known. Use ${MODES.join(", ")}.`);
  const host = redisBind === undefined || redisBind === "localhost" ? DEFAULT_HOST : redisBind;
  if (isIP(host) === 0)
    throw flagError("--redis-bind", `${quote(host)} is not an IP address, such as ${DEFAULT_HOST}.`);
  const password = await passwordFrom(flags);
  if (password === undefined && !isLoopback(host)) {
    const fix = `Give a password with --redis-password-file, --redis-password or ${PASSWORD_VARIABLE}.`;
    throw flagError("--redis-bind", `other machines can reach ${host}. ${fix}`);
  }

  const [{ Gateway }, { settingsFor }] = await Promise.all([
    import("../gateway/gateway.js"),
    import("../gateway/settings-for.js"),
  ]);
  const gateway = new Gateway(settingsFor(mode, { scenario, plugins }), {
    mode,
    password,
    slowdown: scenario.runtime.slowdown,
  });
  const { ports } = gateway;
  const lastPort = Number(redisPort) + ports.length - 1;
  const needs = ports.length > 1 ? ` --redis-mode ${mode} needs ${redisPort} to ${lastPort}.` : "";
  if (lastPort > PORT_MAX) throw flagError("--redis-port", `the last port is ${PORT_MAX}.${needs} Choose a lower one.`);
  const addressAt = (port: number | string): string => `${isIPv6(host) ? `[${host}]` : host}:${port}`;
  try {
    await gateway.listen(host, Number(redisPort));
  } catch (error) {
    const { code, port = redisPort } = error as NodeJS.ErrnoException & { port?: number };
    if (code === "EADDRINUSE")
      throw flagError(
        "--redis-port",
        `${addressAt(port)} is in use.${needs} Choose another port, or 0 for any free one.`,
      );
    if (code === "EADDRNOTAVAIL") throw flagError("--redis-bind", `${host} is not an address of this machine.`);
    throw flagError("--redis-port", `cannot listen on ${addressAt(port)}: ${messageOf(error)}.`);
  }
  const note = password === undefined ? "" : " (needs the password)";
  console.error(`Redis gateway: redis://${addressAt(ports[0]?.port.number as number)}${note}`);
  if (mode !== "standalone")
    for (const { name, port } of ports) console.error(`  ${addressAt(port.number)} is ${name}`);
  return gateway;
}

function flagError(where: string, message: string): InputError {
  return new InputError([{ where, message }]);
}

/** A flag takes precedence over the environment. */
async function passwordFrom({ redisPassword, redisPasswordFile }: RedisFlags): Promise<string | undefined> {
  const { readTextFile } = await import("../../inputs/text-file.js");
  const inEnvironment = process.env[PASSWORD_VARIABLE] || undefined;
  // Removed so that hosts, plug-ins and the broker, which inherit the environment, never see the password.
  delete process.env[PASSWORD_VARIABLE];
  const where = redisPasswordFile === undefined ? "--redis-password" : "--redis-password-file";
  if (redisPassword !== undefined && redisPasswordFile !== undefined)
    throw flagError(where, "cannot be used with --redis-password. Give one of them.");
  const password =
    redisPasswordFile === undefined
      ? (redisPassword ?? inEnvironment)
      : readTextFile(redisPasswordFile, { where }).replace(/\n+$/, "");
  if (password === "") throw flagError(where, "the password is empty.");
  return password;
}

function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet("127.0.0.0", 8);
  loopback.addAddress("::1", "ipv6");
  return loopback.check(host, isIPv6(host) ? "ipv6" : "ipv4");
}
