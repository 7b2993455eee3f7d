// docs/redis.md states each of these.
const KIB = 1024;
const MIB = 1024 * KIB;

export const CONNECTIONS_MAX = 1024;
/** So that strangers cannot hold every connection. */
export const UNAUTHENTICATED_WALL_MS_MAX = 10_000;

export const REQUEST_BYTES_MAX = MIB;
export const INLINE_BYTES_MAX = 64 * KIB;
export const ARGUMENTS_MAX = 16_384;
export const KEYS_PER_COMMAND_MAX = 1024;
export const MGET_BYTES_MAX = 8 * MIB;

/** A key and its value must fit one message between actors, on top of a batch of others. */
export const KEY_BYTES_MAX = KIB;
export const VALUE_BYTES_MAX = 128 * KIB;

export const STORED_MAX = { keys: 1_000_000, bytes: 256 * MIB };

/** Commands that one connection has begun and not been answered. A command counts once for each of its keys. */
export const PIPELINE_MAX = { keys: 1024, bytes: MIB };
/**
 * Replies that a peer has not read. Some clients send a whole pipeline before they read any of it, so a connection
 * may hold many, though only a few once all connections together hold too many.
 */
export const UNSENT_BYTES = { connectionMax: 16 * MIB, gatewayMax: 128 * MIB, connectionMin: 64 * KIB };

/** The clients share the bytes, which stay well under a host's outbox even when a ring sends three copies. */
export const IN_FLIGHT = { errandsPerClientMax: 4096, bytesMax: 8 * MIB };
