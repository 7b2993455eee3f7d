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

export type BrokerFlags = { nats?: string; natsTlsFirst?: boolean } & { [Name in Credential]?: string };

export function addCredentialOptions(command: Command): Command {
  for (const { flag, value, variable, about } of Object.values(CREDENTIALS)) {
    command.option(`${flag} <${value}>`, `${about} (or ${variable})`);
  }
  return command.option(
    "--nats-tls-first",
    "begin with the TLS handshake, if the broker wants that (or NATS_TLS_FIRST=1)",
  );
}

/**
 * Splits `user:password@` or `token@` off each URL of a list, so that what is left can be printed and saved. A password
 * may hold a comma, so a comma before an `@` ends a URL only if a scheme follows it.
 */
export function splitUrl(list: string): { bare: string; userInfos: string[] } {
  const parts = list.split(/,\s*(?=[a-z]+:\/\/)/i).map((part) => {
    const [, scheme = "nats://", userInfo, hosts = ""] = /^([a-z]+:\/\/)?(?:(.*)@)?(.*)$/is.exec(part.trim()) ?? [];
    return { urls: hosts.split(",").map((host) => scheme + host.trim()), userInfo };
  });
  return {
    bare: parts.flatMap(({ urls }) => urls).join(","),
    userInfos: [...new Set(parts.flatMap(({ userInfo }) => userInfo ?? []))],
  };
}
