import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { BATCH_BYTES_MAX } from "../../model/cluster/keyspace/limits.js";
import { ErrorReply, isError, NULL_ARRAY, type Reply, StatusReply } from "../../model/cluster/keyspace/reply.js";
import type { Backend, Call, Watch } from "./backend.js";
import { batchBytesOf } from "./reply-sizes.js";

const QUEUED = new StatusReply("QUEUED");
const ABORTED = new ErrorReply("EXECABORT Transaction discarded because of previous errors.");
const TOO_LARGE = new ErrorReply(`ERR a transaction may have at most ${BATCH_BYTES_MAX} bytes`);

/** The commands that a connection has queued since its `MULTI`. */
export class Multi {
  /** Those that the cluster runs. */
  readonly commands: Words[] = [];
  /** In order. A command that the gateway answers itself is a function, and one for the cluster is null. */
  private readonly steps: Array<(() => Reply) | null> = [];
  private bytes = 0;
  private isAborted = false;

  /** After a command that could not be queued, `EXEC` runs nothing. */
  abort(): void {
    this.isAborted = true;
  }

  queueForCluster(words: Words): Reply {
    return this.queue(batchBytesOf([words]), () => {
      this.commands.push(words);
      this.steps.push(null);
    });
  }

  queueLocal(bytes: number, run: () => Reply): Reply {
    return this.queue(bytes, () => this.steps.push(run));
  }

  exec(backend: Backend, call: Call, watches: readonly Watch[]): Reply | Promise<Reply> {
    if (this.isAborted) return ABORTED;
    // The gateway's own commands run now, since later commands of the pipeline may depend on them.
    const local = this.steps.map((run) => run?.());
    if (this.commands.length === 0 && watches.length === 0) return local as Reply[];
    return backend.runAtomically(call, watches).then((replies) => {
      if (replies === null || isError(replies)) return replies ?? NULL_ARRAY;
      let next = 0;
      return local.map((reply) => (reply === undefined ? (replies[next++] as Reply) : reply));
    });
  }

  private queue(bytes: number, add: () => void): Reply {
    this.bytes += bytes;
    if (this.bytes > BATCH_BYTES_MAX) {
      this.abort();
      return TOO_LARGE;
    }
    if (!this.isAborted) add();
    return QUEUED;
  }
}
