import type { Words } from "../../model/cluster/keyspace/encoding.js";
import type { Bytes, ErrorReply, Reply } from "../../model/cluster/keyspace/reply.js";
import type { LogPosition } from "../../wire/generated/codec.js";

/** A command or a transaction that an application has asked of the cluster, until its reply is sent. */
export interface Call {
  readonly commands: readonly Words[];
  /** Set for a `WAIT`, which has no commands. */
  readonly replicasWanted?: number;
  /** Whether its connection had sent `READONLY`. */
  readonly readsReplicas: boolean;
  /** The backend adds each place at which a primary logged its changes. */
  readonly logged: Array<{ readonly shard: number; readonly position: LogPosition }>;
}

/** One `WATCH`. Its reply is a token for each key, or an error. */
export interface Watch {
  readonly keys: readonly Bytes[];
  readonly tokens: Promise<Reply>;
}

/** The cluster's keys, as one connection sees them. Each call sees the effects of the calls before it. */
export interface Backend {
  run(command: Words, call: Call): Promise<Reply>;
  /** Runs all the commands as one atomic step, or none of them. Resolves to null if a watched key has changed. */
  runAtomically(call: Call, watches: readonly Watch[]): Promise<Reply[] | null | ErrorReply>;
  /** Redis's `WAIT`. */
  waitForReplicas(replicas: number, timeoutWallMs: number): Promise<Reply>;
}
