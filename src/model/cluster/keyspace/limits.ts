// These limits are documented in docs/reference/redis.md.
const KIB = 1024;

/** Split evenly among a cluster's replica sets. Each field of a hash counts as a key. */
export const STORED_MAX = { keys: 1_000_000, bytes: 256 * KIB * KIB };

/** The most for one batch of commands, and for its reply. Each must fit in one message between actors. */
export const BATCH_BYTES_MAX = 160 * KIB;
/** A log entry must fit in a message even when it is added to a full batch of entries. */
export const EFFECTS_BYTES_MAX = 180 * KIB;
/** The size at which a page of a scan, a part of a snapshot or a list of expired keys is closed. */
export const PAGE_BYTES_TARGET = 24 * KIB;
/** An allowance for the encoding around one key, field or value. */
export const ITEM_OVERHEAD_BYTES = 12;
