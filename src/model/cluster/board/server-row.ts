import type { AssignedTotals } from "../../../wire/generated/codec.js";
import type { ActorContext } from "../../actor/actor.js";
import type { ServiceTime } from "../../storage/service-time.js";
import type { PendingWork } from "../server/pending-work.js";
import { arrivedCell, SERVER_CELL, TOTAL } from "./layout.js";

/** A server's row of the board. */
export class ServerRow {
  constructor(
    private readonly context: ActorContext,
    private readonly serviceTime: ServiceTime,
    private readonly pending: PendingWork,
    private readonly meanServiceMs: number,
  ) {
    context.board.publish(SERVER_CELL.startedAtMs, context.now());
    this.publishOccupancy(0, 0);
    this.followSpeed();
  }

  publishOccupancy(running: number, waiting: number): void {
    const { board } = this.context;
    const nowMs = this.context.now();
    board.publish(SERVER_CELL.running, running);
    board.publish(SERVER_CELL.waiting, waiting);
    board.publish(SERVER_CELL.freeAtMs, running === 0 ? 0 : nowMs + this.pending.backlogMs(nowMs));
    board.publish(SERVER_CELL.largeRequests, this.pending.largeRequests);
  }

  /** Call after `publishOccupancy`, so that another thread may count a request twice but never misses it. */
  publishArrival(sender: number, { workMs, largeRequests }: AssignedTotals): void {
    this.context.board.publish(arrivedCell(sender) + TOTAL.workMs, workMs);
    this.context.board.publish(arrivedCell(sender) + TOTAL.largeRequests, largeRequests);
  }

  /** Returns the time at which the speed next changes. */
  publishSpeed(): number {
    const { speed, untilMs } = this.serviceTime.spellAt(this.context.now());
    this.context.board.publish(SERVER_CELL.meanServiceMs, this.meanServiceMs / speed);
    return untilMs;
  }

  private followSpeed(): void {
    const untilMs = this.publishSpeed();
    if (untilMs < Number.POSITIVE_INFINITY) this.context.at(untilMs, () => this.followSpeed());
  }
}
