import { type ConnectionOptions, credsAuthenticator, type NatsConnection, type NatsError } from "nats";
import { messageOf } from "../../base/errors.js";
import { type Access, FleetError } from "./access.js";
import { connect } from "./broker-transport.js";
import { FRAME_BODY_BYTES_MAX } from "./frame.js";
import { probeBroker } from "./probe-broker.js";

const CONNECT_WALL_MS_MAX = 5000;
const FRAME_OVERHEAD_BYTES = 64;

/** Connects once, and from then on reconnects for as long as it takes. Callers that cannot wait must have their own timeout. */
export async function connectTo(access: Access, name: string): Promise<NatsConnection> {
  const { url, token, user, password, credentials, tls } = access;
  let connection: NatsConnection;
  try {
    const options: ConnectionOptions = {
      servers: url.split(","),
      noRandomize: true,
      name,
      timeout: CONNECT_WALL_MS_MAX,
      maxReconnectAttempts: -1,
      reconnectTimeWait: 200,
      pingInterval: 5000,
      ...(token === undefined ? {} : { token }),
      ...(user === undefined ? {} : { user, pass: password ?? "" }),
      ...(credentials === undefined ? {} : { authenticator: credsAuthenticator(Buffer.from(credentials)) }),
      ...(tls === undefined ? {} : { tls }),
    };
    connection = await connect(options);
  } catch (error) {
    throw new FleetError(`Cannot connect to the broker at ${url}: ${await explain(error, access)}`);
  }
  const payloadBytesMax = connection.info?.max_payload ?? 0;
  if (payloadBytesMax < FRAME_BODY_BYTES_MAX + FRAME_OVERHEAD_BYTES) {
    await connection.close();
    throw new FleetError(
      `The broker at ${url} takes only ${payloadBytesMax} bytes a message. Set its max_payload to 1MB.`,
    );
  }
  return connection;
}

async function explain(error: unknown, { url, tls }: Access): Promise<string> {
  const code = String((error as NatsError).code);
  const probed = /AUTH|CREDS/.test(code) ? [] : await Promise.all(url.split(",").map(probeBroker));
  if (probed.includes("full")) {
    return "it is full. Every host process, agent and controller takes one connection: raise its max_connections, or use fewer hosts.";
  }
  if (probed.includes("wants TLS first") && !tls?.handshakeFirst)
    return "it wants a TLS handshake before anything else. Add --nats-tls-first.";
  if (code === "ERR_SSL_WRONG_VERSION_NUMBER")
    return "it does not begin with a TLS handshake. Remove --nats-tls-first.";
  if (code === "CONNECTION_REFUSED")
    return "nothing is listening there. Check the URL, and that nats-server is running.";
  if (code === "TIMEOUT")
    return `it did not answer in ${CONNECT_WALL_MS_MAX / 1000} s. Check the URL and any firewall.`;
  if (code.startsWith("AUTH")) {
    return "it refused the credentials. Check --nats-token, --nats-user and --nats-password, or --nats-creds.";
  }
  if (code === "BAD_CREDS") return "the credentials file holds no JWT and seed. Check --nats-creds.";
  if (code === "SERVER_OPT_NA") return "it does not offer TLS. Turn TLS on in the broker, or use a nats:// URL.";
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    return `${messageOf(error)}. Use a name or address in the URL that the broker's certificate lists.`;
  if (/CERT|TLS|SSL|SIGNATURE/.test(code)) return `${messageOf(error)}. Check --nats-ca, --nats-cert and --nats-key.`;
  return `${messageOf(error)}. Check the URL.`;
}
