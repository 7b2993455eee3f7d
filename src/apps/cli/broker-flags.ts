import { unescape as percentDecode } from "node:querystring";
import type { Command } from "commander";
import { InputError } from "../../base/problems.js";
import { readTextFile } from "../../inputs/text-file.js";
import type { Access } from "../../runtime/nats/access.js";
import { validateBrokerUrl } from "../../scenario/schema/runtime.js";

/** The variables are those that the `nats` command-line tool reads, where it has one. */
const SETTINGS = {
  natsToken: { flag: "--nats-token", value: "token", variable: "NATS_TOKEN", about: "token for the broker" },
  natsUser: { flag: "--nats-user", value: "user", variable: "NATS_USER", about: "user name for the broker" },
  natsPassword: { flag: "--nats-password", value: "password", variable: "NATS_PASSWORD", about: "its password" },
  natsCreds: { flag: "--nats-creds", value: "file", variable: "NATS_CREDS", about: "credentials file (JWT and seed)" },
  natsCa: { flag: "--nats-ca", value: "file", variable: "NATS_CA", about: "authority to trust; demands TLS" },
  natsCert: { flag: "--nats-cert", value: "file", variable: "NATS_CERT", about: "client certificate; demands TLS" },
  natsKey: { flag: "--nats-key", value: "file", variable: "NATS_KEY", about: "its private key" },
};
type Setting = keyof typeof SETTINGS;

export type BrokerFlags = { nats?: string } & { [Name in Setting]?: string };

export function takesCredentials(command: Command): Command {
  for (const { flag, value, variable, about } of Object.values(SETTINGS)) {
    command.option(`${flag} <${value}>`, `${about} (or ${variable})`);
  }
  return command;
}

/** Splits `user:password@` or `token@` off a URL, so that what is left can be printed and saved. */
export function splitUrl(url: string): { bare: string; userInfo: string | undefined } {
  const [, scheme = "nats://", userInfo, rest] = /^([a-z]+:\/\/)?(?:(.*)@)?(.*)$/is.exec(url.trim()) ?? [];
  return { bare: `${scheme}${rest}`, userInfo };
}

/** A flag beats the URL's own credentials, which beat the environment. Undefined if no broker is named. */
export function accessFrom(flags: BrokerFlags, scenarioUrl?: string): Access | undefined {
  const named = flags.nats ?? scenarioUrl ?? (process.env.NATS_URL || undefined);
  if (named === undefined) return undefined;
  const { bare: url, userInfo } = splitUrl(named);
  const fault = validateBrokerUrl(url);
  if (fault !== undefined)
    throw new InputError([{ where: flags.nats === undefined ? "NATS_URL" : "--nats", message: fault }]);

  const inUrl = credentialsIn(userInfo);
  const textOf = (name: Setting): string | undefined =>
    flags[name] ?? inUrl[name] ?? (process.env[SETTINGS[name].variable] || undefined);
  const fileOf = (name: Setting): string | undefined => {
    const path = textOf(name);
    const { flag, variable } = SETTINGS[name];
    return path === undefined ? undefined : readTextFile(path, { where: flags[name] === undefined ? variable : flag });
  };
  for (const [given, needed] of [
    ["natsPassword", "natsUser"],
    ["natsCert", "natsKey"],
    ["natsKey", "natsCert"],
  ] as const) {
    if (textOf(given) === undefined || textOf(needed) !== undefined) continue;
    throw new InputError([{ where: SETTINGS[given].flag, message: `needs ${SETTINGS[needed].flag} as well.` }]);
  }
  const tls = Object.entries({ ca: fileOf("natsCa"), cert: fileOf("natsCert"), key: fileOf("natsKey") }).filter(
    ([, content]) => content !== undefined,
  );
  return {
    url,
    token: textOf("natsToken"),
    user: textOf("natsUser"),
    password: textOf("natsPassword"),
    credentials: fileOf("natsCreds"),
    // To the client library a tls:// URL alone means nothing.
    tls: tls.length > 0 || /^tls:/i.test(url) ? Object.fromEntries(tls) : undefined,
  };
}

function credentialsIn(userInfo: string | undefined): BrokerFlags {
  if (userInfo === undefined) return {};
  const colon = userInfo.indexOf(":");
  if (colon === -1) return { natsToken: percentDecode(userInfo) };
  return { natsUser: percentDecode(userInfo.slice(0, colon)), natsPassword: percentDecode(userInfo.slice(colon + 1)) };
}
