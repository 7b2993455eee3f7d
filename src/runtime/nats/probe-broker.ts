import { once } from "node:events";
import { connect as connectTcp } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { hostOf } from "./broker-transport.js";

const GREETING_WALL_MS_MAX = 500;
const HANDSHAKE_WALL_MS_MAX = 2000;
const GREETING_LENGTH_MAX = 65_536;
const DEFAULT_PORT = 4222;

/**
 * Finds the two reasons for which the client library reports only a timeout. A full broker says so and hangs up, and one
 * that wants TLS first says nothing until a handshake.
 */
export async function probeBroker(url: string): Promise<"full" | "wants TLS first" | undefined> {
  const address = { host: hostOf(url), port: Number(new URL(url).port || DEFAULT_PORT) };
  let greeting = "";
  const plain = connectTcp(address).on("error", () => {});
  plain.on("data", (chunk) => {
    greeting = `${greeting}${chunk}`.slice(-GREETING_LENGTH_MAX);
  });
  await Promise.race([once(plain, "close").catch(() => {}), sleep(GREETING_WALL_MS_MAX)]);
  plain.destroy();
  if (greeting !== "") return /-ERR 'maximum (account active )?connections/i.test(greeting) ? "full" : undefined;
  // Nothing is sent over it, so the certificate need not be trusted.
  const secure = connectTls({ ...address, rejectUnauthorized: false });
  try {
    await once(secure, "secureConnect", { signal: AbortSignal.timeout(HANDSHAKE_WALL_MS_MAX) });
    return "wants TLS first";
  } catch {
    return undefined;
  } finally {
    secure.destroy();
  }
}
