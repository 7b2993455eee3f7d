/** How to reach a broker. It holds the contents of files and not their paths, so that it can be sent to a host process. */
export interface Access {
  /** One URL, or those of a cluster with commas between them. It holds no credentials, so it is safe to print. */
  readonly url: string;
  readonly token?: string | undefined;
  readonly user?: string | undefined;
  readonly password?: string | undefined;
  readonly credentials?: string | undefined;
  /** Present if the connection must use TLS. */
  readonly tls?:
    | { readonly ca?: string; readonly cert?: string; readonly key?: string; readonly handshakeFirst?: boolean }
    | undefined;
}

/** A broker could not be started, reached or logged in to, or too few agents were found. Nothing has run. */
export class FleetError extends Error {}

/** The environment for a child process, which needs none of the broker's settings. Windows ignores a name's case. */
export function environmentWithoutSecrets(): Record<string, string | undefined> {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^NATS_/i.test(name)));
}
