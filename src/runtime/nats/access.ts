/** How to reach a broker. Files are held by content, so that this can be handed to a process as it is. */
export interface Access {
  /** With no credentials in it, and so fit to print. */
  readonly url: string;
  readonly token?: string | undefined;
  readonly user?: string | undefined;
  readonly password?: string | undefined;
  readonly credentials?: string | undefined;
  /** Present if the connection must use TLS. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string } | undefined;
}

/** A broker could not be started, reached or entered, or its agents could not be had. Nothing has run. */
export class FleetError extends Error {}

/** The environment for a child process, which needs none of the broker's settings. */
export function environmentWithoutSecrets(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("NATS_")));
}
