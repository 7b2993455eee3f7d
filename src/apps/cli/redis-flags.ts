import { BlockList, isIP, isIPv6 } from "node:net";
import type { Command } from "commander";
import { messageOf } from "../../base/errors.js";
import { InputError, quote } from "../../base/problems.js";
import type { Scenario } from "../../scenario/schema/scenario.js";
import type { RunEndpoint } from "./run-endpoint.js";

const PASSWORD_VARIABLE = "TAILRACE_REDIS_PASSWORD";
const DEFAULT_HOST = "127.0.0.1";
const PORT_MAX = 65_535;

export interface RedisFlags {
  redisPort?: string;
  redisBind?: string;
  redisPassword?: string;
  redisPasswordFile?: string;
}

export function addRedisOptions(command: Command): Command {
  return command
    .option("--redis-port <port>", "serve the cluster over the Redis protocol; 0 picks a free port")
    .option(
      "--redis-bind <address>",
      `the gateway's address; any but loopback needs a password (default: ${DEFAULT_HOST})`,
    )
    .option("--redis-password <password>", `the password that Redis clients must give (or ${PASSWORD_VARIABLE})`)
    .option("--redis-password-file <file>", "read that password from a file");
}

/** Binds the port. Returns undefined if the flags ask for no gateway. */
export async function openGateway(flags: RedisFlags, scenario: Scenario): Promise<RunEndpoint | undefined> {
  const { redisPort, redisBind, redisPassword, redisPasswordFile } = flags;
  if (redisPort === undefined) {
    if ((redisBind ?? redisPassword ?? redisPasswordFile) === undefined) return undefined;
    throw flagError("--redis-port", "is missing, and the other --redis flags need it.");
  }
  if (!/^\d+$/.test(redisPort) || Number(redisPort) > PORT_MAX)
    throw flagError("--redis-port", `${quote(redisPort)} is not a port. Use 1 to ${PORT_MAX}, or 0 for any free one.`);
  if (scenario.runtime.clock === "virtual")
    throw flagError("--redis-port", "needs the real clock, which applications run on. Add --clock real.");
  const host = redisBind === undefined || redisBind === "localhost" ? DEFAULT_HOST : redisBind;
  if (isIP(host) === 0)
    throw flagError("--redis-bind", `${quote(host)} is not an IP address, such as ${DEFAULT_HOST}.`);
  const password = await passwordFrom(flags);
  if (password === undefined && !isLoopback(host)) {
    const fix = `Give a password with --redis-password-file, --redis-password or ${PASSWORD_VARIABLE}.`;
    throw flagError("--redis-bind", `other machines can reach ${host}. ${fix}`);
  }

  const { Gateway } = await import("../gateway/gateway.js");
  const gateway = new Gateway(password);
  const addressAt = (port: number | string): string => `${isIPv6(host) ? `[${host}]` : host}:${port}`;
  try {
    await gateway.listen(host, Number(redisPort));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "EADDRINUSE")
      throw flagError("--redis-port", `${addressAt(redisPort)} is in use. Choose another port, or 0 for any free one.`);
    if (code === "EADDRNOTAVAIL") throw flagError("--redis-bind", `${host} is not an address of this machine.`);
    throw flagError("--redis-port", `cannot listen on ${addressAt(redisPort)}: ${messageOf(error)}.`);
  }
  const note = password === undefined ? "" : " (needs the password)";
  console.error(`Redis gateway: redis://${addressAt(gateway.port)}${note}`);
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
