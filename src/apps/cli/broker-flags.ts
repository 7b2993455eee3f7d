import type { Command } from "commander";

/** The environment variables have the names that the `nats` command-line tool uses, wherever it has the same setting. */
export const CREDENTIALS = {
  natsToken: { flag: "--nats-token", value: "token", variable: "NATS_TOKEN", about: "token for the broker" },
  natsUser: { flag: "--nats-user", value: "user", variable: "NATS_USER", about: "user name for the broker" },
  natsPassword: {
    flag: "--nats-password",
    value: "password",
    variable: "NATS_PASSWORD",
    about: "password for the broker",
  },
  natsCreds: { flag: "--nats-creds", value: "file", variable: "NATS_CREDS", about: "credentials file (JWT and seed)" },
  natsCa: { flag: "--nats-ca", value: "file", variable: "NATS_CA", about: "CA certificate; turns TLS on" },
  natsCert: { flag: "--nats-cert", value: "file", variable: "NATS_CERT", about: "client certificate; turns TLS on" },
  natsKey: { flag: "--nats-key", value: "file", variable: "NATS_KEY", about: "client's private key" },
};
export type Credential = keyof typeof CREDENTIALS;

export type BrokerFlags = { nats?: string } & { [Name in Credential]?: string };

export function addCredentialOptions(command: Command): Command {
  for (const { flag, value, variable, about } of Object.values(CREDENTIALS)) {
    command.option(`${flag} <${value}>`, `${about} (or ${variable})`);
  }
  return command;
}

/** Splits `user:password@` or `token@` off a URL, so that what is left can be printed and saved. */
export function splitUrl(url: string): { bare: string; userInfo: string | undefined } {
  const [, scheme = "nats://", userInfo, rest] = /^([a-z]+:\/\/)?(?:(.*)@)?(.*)$/is.exec(url.trim()) ?? [];
  return { bare: `${scheme}${rest}`, userInfo };
}
