import { type Reply, Routing, Status, StepKind } from "../../../wire/generated/codec.js";
import type { ActorContext, Address, Timer } from "../../actor/actor.js";
import { newestOf } from "../../storage/record-store.js";
import { type Key, keyFieldsOf } from "../../workload/operation.js";
import type { Notification } from "../control.js";
import { packRequest, requestWithDefaults } from "../messages.js";
import type { RingHistory } from "../placement/ring-history.js";
import {
  type CoordinatorSide,
  isAnswered,
  type ReplicaAnswer,
  type Route,
  type RoutedRequest,
} from "../protocol/coordinator-side.js";
import type { OperationRecorder } from "./operation-recorder.js";

const RESEND_MS = 250;

interface PendingRead {
  readonly request: RoutedRequest;
  readonly route: Route;
  readonly historyId: number;
  readonly answers: ReplicaAnswer[];
}

/**
 * Reads keys back after a run, from every candidate of the protocol's route until enough have answered. It bypasses the
 * policy and the timeouts, which are no part of what is checked. Negative ids set its requests apart.
 */
export class FinalReader {
  private readonly open = new Map<number, PendingRead>();
  private lastId = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly context: ActorContext,
    private readonly side: CoordinatorSide,
    private readonly operationRecorder: OperationRecorder,
    private readonly ring: RingHistory,
  ) {}

  read(keys: readonly Key[]): void {
    const { side } = this;
    const placement = this.ring.current;
    for (const key of keys) {
      const historyId = this.operationRecorder.begin(StepKind.READ_BACK, key, null);
      const group = placement.replicaGroupOf(key);
      const request = {
        key,
        group,
        replicas: placement.replicasOf(group),
        value: null,
        scanLength: 0,
        isDone: false,
        writeId: null,
      };
      this.open.set(--this.lastId, {
        request,
        route: side.readBack?.(request) ?? side.read(request),
        historyId,
        answers: [],
      });
    }
    this.timer ??= this.context.every(RESEND_MS, () => this.sendAll());
    this.sendAll();
  }

  onReply(from: Address, { id, status, value }: Reply): void {
    const read = this.open.get(id);
    if (read === undefined || status > Status.NOT_FOUND || read.answers.some(({ server }) => server === from)) return;
    read.answers.push({ server: from, value });
    if (!isAnswered(read.route, read.answers)) return;
    this.open.delete(id);
    const decision = read.route.decide?.(read.request, read.answers) ?? { value: newestOf(read.answers) };
    // A further read is made. A repair is not, since nothing reads the key again.
    if ("route" in decision && decision.write === undefined) {
      this.open.set(--this.lastId, { ...read, route: decision.route, answers: [] });
      return;
    }
    this.operationRecorder.succeed(read.historyId, "route" in decision ? (decision.write ?? null) : decision.value);
    if (this.open.size === 0) this.context.notify({ kind: "readBack" } satisfies Notification);
  }

  private sendAll(): void {
    const { context } = this;
    const { incarnation } = context;
    const { epoch } = this.ring;
    for (const [id, { request, route, answers }] of this.open) {
      const { record, name } = keyFieldsOf(request.key);
      const message = packRequest(
        requestWithDefaults({ id, incarnation, record, name, routing: Routing.READ_BACK, epoch }),
      );
      const answered = answers.map(({ server }) => server);
      const candidates = route.candidates(request, answered).slice(0, route.ask === "first" ? 1 : undefined);
      for (const server of candidates) if (!answered.includes(server)) context.send(server, message);
    }
  }
}
