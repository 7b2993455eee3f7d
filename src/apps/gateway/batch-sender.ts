import { isWrite, keysOf } from "../../model/cluster/keyspace/commands.js";
import { packWords, type Words } from "../../model/cluster/keyspace/encoding.js";
import { BATCH_BYTES_MAX } from "../../model/cluster/keyspace/limits.js";
import { type Bytes, type ErrorReply, isError } from "../../model/cluster/keyspace/reply.js";
import { someKeyIn } from "../../model/cluster/placement/hash-slots.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import {
  type BatchResult,
  decodeBatchResult,
  encodeCommandBatch,
  type ReplicaWait,
} from "../../wire/generated/codec.js";
import type { Dispatcher } from "./dispatcher.js";
import { CLOSED, CRASHED, INTERRUPTED, LOADING, READ_ONLY, REJECTED, WAIT_ON_REPLICA } from "./errors.js";
import type { Link } from "./link.js";
import { type ReplySizes, sizeOfWords } from "./reply-sizes.js";
import type { Service } from "./session.js";
import type { Node } from "./topology.js";

const DELETES = ["del", "unlink"];
/** An application is in one place in the network, so all its connections to servers go through the first client. */
export const APPLICATION_AFFINITY = 0;

/** One atomic step for one replica set, as `CommandBatch` in keyspace.proto. */
export interface Batch {
  readonly shard: number;
  readonly commands: readonly Words[];
  readonly watched?: readonly Bytes[];
  readonly wait?: ReplicaWait;
  readonly readsReplicas?: boolean;
}

export interface SenderParts {
  readonly dispatcher: Dispatcher;
  readonly settings: ClusterSettings;
  readonly sizes: ReplySizes;
}

function needsPrimary({ commands, watched = [], wait }: Batch): boolean {
  return wait !== undefined || watched.length > 0 || commands.some(isWrite);
}

/** Has an emulated client take one connection's batches to their replica sets, with its own routing and retries. */
export class BatchSender {
  /** The replica sets that the connection can reach. */
  shards: readonly number[];

  constructor(
    readonly parts: SenderParts,
    readonly link: Link,
  ) {
    this.shards = [...Array(parts.settings.replication.shards).keys()];
  }

  send(batch: Batch): Promise<BatchResult | ErrorReply> {
    return this.perform(batch, this.link.id - 1);
  }

  protected async perform(batch: Batch, affinity: number, node?: Node): Promise<BatchResult | ErrorReply> {
    const { dispatcher, sizes, settings } = this.parts;
    const { shard, commands, watched = [], wait = null } = batch;
    const writes = commands.filter(isWrite);
    const writeKind = writes.length > 0 && writes.every(([name]) => DELETES.includes(name)) ? "delete" : "update";
    const content = encodeCommandBatch({
      commands: commands.map((words) => ({ words: packWords(words) })),
      clock: dispatcher.clock(),
      version: 0,
      watched: packWords(watched),
      wait,
      isForPrimary: node?.isPrimary ?? false,
    });
    const replyBytes = commands.reduce((sum, words) => sum + sizes.expectedFor(words), 0);
    const response = await dispatcher.perform(affinity, {
      kind: needsPrimary(batch) ? writeKind : "read",
      key: commands.flatMap(keysOf)[0] ?? someKeyIn(shard, settings.replication.shards),
      content,
      isBatch: true,
      writtenBytes: writes.reduce((sum, words) => sum + sizeOfWords(words.slice(1)) - sizeOfWords(keysOf(words)), 0),
      sizeBytes: content.length + Math.min(replyBytes, BATCH_BYTES_MAX),
      via: node && { server: node.address, connection: this.link.id },
    });
    return isError(response) ? response : decodeBatchResult(response as Uint8Array);
  }
}

/** Sends every batch to the server whose port the application connected to, and turns its refusals into Redis's errors. */
export class DirectSender extends BatchSender {
  constructor(
    parts: SenderParts,
    link: Link,
    private readonly node: Node,
    private readonly service: Service,
  ) {
    super(parts, link);
    this.shards = [node.shard];
    link.onClose(() => parts.dispatcher.hangUp(link.id));
  }

  override async send(batch: Batch): Promise<BatchResult | ErrorReply> {
    const { link, node } = this;
    for (;;) {
      const refusal = link.isClosed ? CLOSED : this.refusalOf(batch);
      if (refusal !== undefined) return refusal;
      const { version } = node;
      const response = await this.perform(batch, APPLICATION_AFFINITY, node);
      // Redis has no reply for an unknown outcome, and a client would send a refused write again.
      if (response === INTERRUPTED || response === CRASHED) link.reset();
      if (response !== REJECTED) return response;
      await link.untilAudible();
      // The batch did not run. If the server's view has changed meanwhile, that view decides what happens to it.
      if (node.version === version) return node.isCaughtUp ? REJECTED : LOADING;
    }
  }

  private refusalOf(batch: Batch): ErrorReply | undefined {
    const refusal = this.service.refusalOf?.(this.link, batch.commands, batch.readsReplicas ?? false);
    if (refusal !== undefined || this.node.isPrimary || !needsPrimary(batch)) return refusal;
    return batch.wait === undefined ? READ_ONLY : WAIT_ON_REPLICA;
  }
}
