import { type Reply, Routing, Status, StepKind, type Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address, Timer } from "../../actor/actor.js";
import { isNewer } from "../../storage/record-store.js";
import { type Key, keyFieldsOf } from "../../workload/operation.js";
import type { Notification } from "../control.js";
import { packRequest, requestWithDefaults } from "../messages.js";
import { placementOf } from "../placement.js";
import type { ClusterSettings } from "../settings.js";
import type { OperationRecorder } from "./operation-recorder.js";

const ASK_AGAIN_MS = 250;

interface Question {
  readonly key: Key;
  readonly step: number;
  /** On a ring every replica must answer. In a replica set only the primary does. */
  unanswered: readonly Address[];
  newest: Value | null;
}

/** After a run, reads keys in the strongest way there is, and asks until it has each answer. Its ids are below 0. */
export class ReadBack {
  private readonly open = new Map<number, Question>();
  private lastId = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    private readonly operationRecorder: OperationRecorder,
  ) {}

  read(keys: readonly Key[]): void {
    const placement = placementOf(this.settings);
    for (const key of keys) {
      const step = this.operationRecorder.begin(StepKind.READ_BACK, key, null);
      this.open.set(--this.lastId, {
        key,
        step,
        unanswered: placement.replicasOf(placement.groupOf(key)),
        newest: null,
      });
    }
    this.timer ??= this.context.every(ASK_AGAIN_MS, () => this.ask());
    this.ask();
  }

  onReply(from: Address, { id, status, value }: Reply): void {
    const question = this.open.get(id);
    if (question === undefined || status > Status.NOT_FOUND) return;
    if (value !== null && (question.newest === null || isNewer(value, question.newest))) question.newest = value;
    question.unanswered = question.unanswered.filter((replica) => replica !== from);
    if (this.settings.replication.replicaSets === null && question.unanswered.length > 0) return;
    this.open.delete(id);
    this.operationRecorder.succeed(question.step, question.newest);
    if (this.open.size === 0) this.context.notify({ kind: "readBack" } satisfies Notification);
  }

  private ask(): void {
    const { context } = this;
    for (const [id, { key, unanswered }] of this.open) {
      const request = requestWithDefaults({
        ...keyFieldsOf(key),
        id,
        incarnation: context.incarnation,
        routing: Routing.READ_BACK,
      });
      const message = packRequest(request);
      for (const server of unanswered) context.send(server, message);
    }
  }
}
