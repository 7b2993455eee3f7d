import { ErrorReply } from "../../model/cluster/keyspace/reply.js";

// These limits are documented in docs/reference/redis.md.
const KIB = 1024;
const MIB = 1024 * KIB;

export const CONNECTIONS_MAX = 1024;
/** The time allowed for giving the password, so that clients without it cannot hold every connection. */
export const UNAUTHENTICATED_WALL_MS_MAX = 10_000;

export const REQUEST_BYTES_MAX = MIB;
export const INLINE_BYTES_MAX = 64 * KIB;
export const ARGUMENTS_MAX = 16_384;
export const KEYS_PER_COMMAND_MAX = 1024;
export const MGET_BYTES_MAX = 8 * MIB;
export const MGET_TOO_LARGE = new ErrorReply(
  `ERR the values come to more than ${MGET_BYTES_MAX} bytes. Ask for fewer keys.`,
);

/** A key and its value must fit in one message between actors, even when they are added to a full batch. */
export const KEY_BYTES_MAX = KIB;
export const VALUE_BYTES_MAX = 128 * KIB;

/** One connection's unanswered commands. A command counts once for each of its keys. */
export const PIPELINE_MAX = { keys: 1024, bytes: MIB };
/**
 * Replies that clients have not read. Some clients send a whole pipeline before they read, so a connection may buffer
 * `connectionMax`. Once all connections together buffer `gatewayMax`, each is limited to `connectionMin`.
 */
export const UNSENT_BYTES = { connectionMax: 16 * MIB, gatewayMax: 128 * MIB, connectionMin: 64 * KIB };

/** `bytesMax` is split among the emulated clients. It fits a host's outbox even when a ring sends three copies. */
export const IN_FLIGHT = { requestsPerClientMax: 4096, bytesMax: 8 * MIB };
