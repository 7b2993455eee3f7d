import type { Words } from "../../model/cluster/keyspace/encoding.js";
import type { ErrorReply, Reply } from "../../model/cluster/keyspace/reply.js";

/** The cluster's keys, as one connection sees them. Each call sees the effects of the calls before it. */
export interface Backend {
  run(command: Words): Promise<Reply>;
  /** Runs all the commands as one atomic step, or none of them. */
  runAtomically(commands: readonly Words[]): Promise<Reply[] | ErrorReply>;
}
