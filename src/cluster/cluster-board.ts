import type { ActorContext, Address } from "../actor/actor.js";
import type { Board } from "../actor/board.js";
import type { TrueState } from "../policies/policy.js";
import type { ServiceTime } from "../storage/service-time.js";
import type { ClusterSettings } from "./settings.js";

const SERVER_CELL = { running: 0, waiting: 1, meanServiceMs: 2 };

/** How many cells each actor has, and who reads them. Null if nobody does. */
export function boardLayoutOf(settings: ClusterSettings): { widths: number[]; readers: Address[] } | null {
  const { servers, clients, usesBoard } = settings;
  if (!usesBoard) return null;
  const actors = Array.from({ length: servers.count + clients.count }, (_, actor) => actor);
  return {
    widths: actors.map((actor) => (actor < servers.count ? Object.keys(SERVER_CELL).length : 0)),
    readers: actors.slice(servers.count),
  };
}

/** A server's row of the board. */
export class ServerRow {
  constructor(
    private readonly context: ActorContext,
    private readonly serviceTime: ServiceTime,
  ) {
    this.publishOccupancy(0, 0);
    this.publishSpeed();
  }

  publishOccupancy(running: number, waiting: number): void {
    this.context.board.publish(SERVER_CELL.running, running);
    this.context.board.publish(SERVER_CELL.waiting, waiting);
  }

  private publishSpeed(): void {
    const { context, serviceTime } = this;
    const { meanMs, untilMs } = serviceTime.spellAt(context.now());
    context.board.publish(SERVER_CELL.meanServiceMs, meanMs);
    if (untilMs < Number.POSITIVE_INFINITY) context.at(untilMs, () => this.publishSpeed());
  }
}

/** The board as a client reads it. */
export class BoardView implements TrueState {
  constructor(private readonly board: Board) {}

  isUp(server: Address): boolean {
    return this.board.isUp(server);
  }

  running(server: Address): number {
    return this.board.read(server, SERVER_CELL.running);
  }

  waiting(server: Address): number {
    return this.board.read(server, SERVER_CELL.waiting);
  }

  meanServiceMs(server: Address): number {
    return this.board.read(server, SERVER_CELL.meanServiceMs);
  }
}
