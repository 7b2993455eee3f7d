import { messageOf } from "../base/errors.js";
import type { Address } from "../model/actor/actor.js";
import type { Order } from "../model/cluster/orders.js";
import type { Row } from "../model/workload/replay.js";
import type { Runtime } from "../runtime/runtime.js";
import type { Plan } from "./plan.js";
import { rowsOf } from "./trace-rows.js";

/** Timed rows are dealt this far ahead, a little at a time. */
const LEAD_WALL_MS = 600;
const ROUND_WALL_MS = 25;
/** A closed loop's batch lasts about this long, but is small beside the trace, so that all clients get a share. */
const BATCH_WALL_MS = 100;
const BATCHES_PER_CLIENT_MIN = 50;
/** An order must fit a host's inbox, even if every character of every key is escaped. */
const ORDER = { rowsMax: 2048, keyLengthMax: 64_000 };

/** The one reader of a run's trace. It deals rows to the clients: ahead of their times, or as they ask. */
export class Feeder {
  private readonly rows: Generator<Row>;
  private next: Row | undefined;
  private turn = 0;
  private isSpent = false;

  constructor(
    private readonly plan: Plan,
    private readonly runtime: Pick<Runtime, "at" | "nowMs" | "order">,
    private readonly onFailure: (message: string) => void,
  ) {
    this.rows = rowsOf(plan);
  }

  start(): void {
    this.advance();
    if (this.plan.settings.workload.arrivals.kind === "open") this.dealAhead();
  }

  onHunger(client: Address): void {
    const { requests, lengthMs, cast, setup } = this.plan;
    const share = requests / cast.clients.length;
    const wanted = Math.min(share / BATCHES_PER_CLIENT_MIN, (share * BATCH_WALL_MS) / (lengthMs * setup.slowdown));
    const batch: Row[] = [];
    for (let keyLength = 0; this.next !== undefined && keyLength < ORDER.keyLengthMax; this.advance()) {
      if (batch.length >= Math.min(ORDER.rowsMax, Math.max(1, wanted))) break;
      batch.push(this.next);
      keyLength += this.next[2].length;
    }
    this.deal(client, batch, this.next === undefined);
  }

  /** A client that was down when the trace ended has not heard so. */
  onRestart(client: Address): void {
    if (this.isSpent) this.deal(client, [], true);
  }

  close(): void {
    this.rows.return(undefined);
    this.next = undefined;
  }

  /** The file was sound when it was surveyed, but may have changed since. */
  private advance(): void {
    try {
      this.next = this.rows.next().value;
    } catch (error) {
      this.next = undefined;
      this.onFailure(messageOf(error));
    }
  }

  private dealAhead(): void {
    const { runtime, plan } = this;
    const { clients } = plan.cast;
    const { slowdown } = plan.setup;
    const untilMs = runtime.nowMs() + LEAD_WALL_MS / slowdown;
    const hands = new Map<Address, { rows: Row[]; keyLength: number }>();
    for (; this.next !== undefined && this.next[0] <= untilMs; this.advance()) {
      const client = clients[this.turn++ % clients.length] as Address;
      const hand = hands.get(client) ?? { rows: [], keyLength: 0 };
      hands.set(client, hand);
      hand.keyLength += this.next[2].length;
      if (hand.rows.push(this.next) < ORDER.rowsMax && hand.keyLength < ORDER.keyLengthMax) continue;
      this.deal(client, hand.rows, false);
      hands.delete(client);
    }
    for (const [client, { rows }] of hands) this.deal(client, rows, false);
    this.isSpent = this.next === undefined;
    if (this.next === undefined) for (const client of clients) this.deal(client, [], true);
    else runtime.at(this.next[0] - (LEAD_WALL_MS - ROUND_WALL_MS) / slowdown, () => this.dealAhead());
  }

  private deal(client: Address, rows: readonly Row[], isLast: boolean): void {
    this.runtime.order(client, { kind: "rows", rows, isLast } satisfies Order);
  }
}
