import { tailrace as wire } from "#wire";
import { buildId } from "../../base/package-root.js";
import type { AgentOptions, OtherWork } from "../../runtime/nats/agent.js";
import type { Bus, Subscription } from "../../runtime/nats/bus.js";
import { subjects, sweepOfTickets } from "../../runtime/nats/subjects.js";
import { encodeControl } from "../../wire/control.js";
import { Pool } from "../pool.js";
import { TicketHolder } from "./ticket-holder.js";
import { TraceCache } from "./trace-cache.js";

const QUEUE_GROUP = "cores";
/** After this long without work, the threads and the copies of traces are given up. */
const IDLE_WALL_MS_MAX = 60_000;

/** Offers an agent's cores to sweeps. Each free core has a subscription in the queue group, good for one message. */
export class SweepWorker implements OtherWork {
  private readonly free = new Set<Subscription>();
  private readonly tickets = new Set<TicketHolder>();
  private readonly traces = new TraceCache();
  private pool: Pool | undefined;
  private idleTimer: NodeJS.Timeout | undefined;
  private isPaused = false;
  private lastSweep = "";

  constructor(
    private readonly bus: Bus,
    private readonly options: Pick<AgentOptions, "name" | "cores" | "allowCode" | "log">,
  ) {
    this.offerFreeCores();
  }

  get isBusy(): boolean {
    return this.tickets.size > 0;
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    for (const subscription of this.free) subscription.unsubscribe();
    this.free.clear();
    this.offerFreeCores();
  }

  async stop(): Promise<void> {
    this.setPaused(true);
    await Promise.all([...this.tickets].map((ticket) => ticket.release("was shut down")));
    await this.releaseResources();
  }

  private offerFreeCores(): void {
    const { cores, allowCode } = this.options;
    const subject = subjects.work(buildId(), allowCode && "either");
    while (!this.isPaused && this.free.size + this.tickets.size < cores) {
      const subscription = this.bus.takeOne(subject, QUEUE_GROUP, (replySubject) => {
        this.free.delete(subscription);
        const sweep = sweepOfTickets(replySubject);
        if (sweep === undefined) this.offerFreeCores();
        else this.issueTicket(sweep, replySubject);
      });
      this.free.add(subscription);
    }
  }

  private issueTicket(sweep: string, replySubject: string): void {
    const { name, cores, allowCode, log } = this.options;
    if (sweep !== this.lastSweep) log(`Working for sweep ${sweep}.`);
    this.lastSweep = sweep;
    clearTimeout(this.idleTimer);
    const pool = (): Pool => {
      this.pool ??= new Pool(cores);
      return this.pool;
    };
    const ticket = new TicketHolder(this.bus, sweep, { allowCode, pool, traces: this.traces }, () => {
      this.tickets.delete(ticket);
      if (!this.isBusy) this.idleTimer = setTimeout(() => void this.releaseResources(), IDLE_WALL_MS_MAX);
      this.offerFreeCores();
    });
    this.tickets.add(ticket);
    this.bus.publish(replySubject, { body: encodeControl(wire.Ticket, { id: ticket.id, agent: name }) });
  }

  private async releaseResources(): Promise<void> {
    const { pool } = this;
    clearTimeout(this.idleTimer);
    this.pool = undefined;
    this.traces.clear();
    await pool?.close();
  }
}
