import { type Reply, Routing, Status, StepKind, type Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address, Timer } from "../../actor/actor.js";
import { isNewer } from "../../storage/record-store.js";
import { type Key, keyFieldsOf } from "../../workload/operation.js";
import type { Notification } from "../control.js";
import { packRequest, requestWithDefaults } from "../messages.js";
import type { RingHistory } from "../placement/ring-history.js";
import type { ClusterSettings } from "../settings.js";
import type { OperationRecorder } from "./operation-recorder.js";

const RESEND_MS = 250;

interface PendingRead {
  readonly key: Key;
  readonly historyId: number;
  /** The replicas yet to reply. A ring needs all of them, and a replica set only its primary. */
  unanswered: readonly Address[];
  newest: Value | null;
}

/** Reads keys back after a run, resending until each is answered. Negative ids set its requests apart. */
export class FinalReader {
  private readonly open = new Map<number, PendingRead>();
  private lastId = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    private readonly operationRecorder: OperationRecorder,
    private readonly ring: RingHistory,
  ) {}

  read(keys: readonly Key[]): void {
    const placement = this.ring.current;
    for (const key of keys) {
      const historyId = this.operationRecorder.begin(StepKind.READ_BACK, key, null);
      const unanswered = placement.replicasOf(placement.groupOf(key));
      this.open.set(--this.lastId, { key, historyId, unanswered, newest: null });
    }
    this.timer ??= this.context.every(RESEND_MS, () => this.sendAll());
    this.sendAll();
  }

  onReply(from: Address, { id, status, value }: Reply): void {
    const read = this.open.get(id);
    if (read === undefined || status > Status.NOT_FOUND) return;
    if (value !== null && (read.newest === null || isNewer(value, read.newest))) read.newest = value;
    read.unanswered = read.unanswered.filter((replica) => replica !== from);
    if (this.settings.replication.replicaSets === null && read.unanswered.length > 0) return;
    this.open.delete(id);
    this.operationRecorder.succeed(read.historyId, read.newest);
    if (this.open.size === 0) this.context.notify({ kind: "readBack" } satisfies Notification);
  }

  private sendAll(): void {
    const { context } = this;
    const shared = { incarnation: context.incarnation, routing: Routing.READ_BACK, epoch: this.ring.epoch };
    for (const [id, { key, unanswered }] of this.open) {
      const message = packRequest(requestWithDefaults({ ...shared, ...keyFieldsOf(key), id }));
      for (const server of unanswered) context.send(server, message);
    }
  }
}
