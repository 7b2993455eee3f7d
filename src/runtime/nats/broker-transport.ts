// nats 2.29 checks a certificate against `localhost` when it dials an IP address, and has no option that tells a check
// which broker is being dialled. Its own transport is therefore extended. The library's version is pinned.
import { isIP } from "node:net";
import { checkServerIdentity, type ConnectionOptions as TlsOptions } from "node:tls";
import type { ConnectionOptions, NatsConnection } from "nats";
import { NatsConnectionImpl, type Server, setTransportFactory } from "nats/lib/src/nats-base-client.js";
import { NodeTransport, nodeResolveHost } from "nats/lib/src/node_transport.js";

/** Ends the URL of a broker that the user did not list, so that a host process can tell it from those that were. */
export const ANNOUNCED = "#announced";

export const hostOf = (url: string): string => new URL(url).hostname.replace(/[[\]]/g, "");

/**
 * The names that a broker's certificate may be for. A listed broker must have the host in its URL. A cluster announces
 * bare addresses, so an announced broker may instead have the name of a listed one.
 */
function namesFor(server: Server & { gossiped?: boolean }, urls: readonly string[]): string[] {
  // The library has replaced a name by one of its addresses, and kept the name in `tlsName`.
  if (!server.gossiped && !server.src.endsWith(ANNOUNCED)) return [server.tlsName || server.hostname];
  return [...urls.map(hostOf).filter((host) => !isIP(host)), server.hostname];
}

class CheckedTransport extends NodeTransport {
  private names: string[] = [];

  override connect(server: Server, options: ConnectionOptions): Promise<void> {
    this.names = namesFor(server, options.servers as string[]);
    // The library sends `tlsName` as the server name of the handshake, where an address is not allowed.
    return super.connect({ ...server, tlsName: this.names.find((name) => !isIP(name)) ?? "" }, options);
  }

  override tlsFirst(server: Server): ReturnType<NodeTransport["tlsFirst"]> {
    this.addCheck();
    return super.tlsFirst(server);
  }

  override startTLS(): ReturnType<NodeTransport["startTLS"]> {
    this.addCheck();
    return super.startTLS();
  }

  /** It is added only once a handshake begins, because TLS options would otherwise make the library demand TLS. */
  private addCheck(): void {
    const tls: TlsOptions = {
      checkServerIdentity: (_host, certificate) => {
        const errors = this.names.map((name) => checkServerIdentity(name, certificate));
        return errors.includes(undefined) ? undefined : errors[0];
      },
    };
    this.options = { ...this.options, tls: Object.assign(tls, this.options.tls) };
  }
}

/** The library's `connect`, with each broker's certificate checked against that broker. */
export function connect(options: ConnectionOptions): Promise<NatsConnection> {
  setTransportFactory({ factory: () => new CheckedTransport(), dnsResolveFn: nodeResolveHost });
  return NatsConnectionImpl.connect(options);
}
