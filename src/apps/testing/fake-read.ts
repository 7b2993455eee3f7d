import type { Choice, Observation, Ranking, Read, ServerRead, ServerSide } from "../../model/policies/policy.js";
import type { FakeClock } from "./clock.js";

/** What a server's context reports. A test sets these. */
export interface FakeServer {
  running: number;
  waiting: number;
  backlogMs: number;
}

export interface ReadSurroundings {
  readonly clock: FakeClock;
  readonly ranking: Ranking;
  readonly servers: readonly FakeServer[];
  readonly sides: ReadonlyArray<ServerSide | undefined>;
  readonly outstanding: number[];
}

interface Copy {
  state: "sent" | "queued" | "started" | "ended";
  readonly sentAtMs: number;
  handle: ServerRead | undefined;
}

/** A read whose copies wait at their servers until a test moves them on. */
export class FakeRead {
  /** The servers that were sent a copy, in order. */
  readonly sentTo: number[] = [];
  /** The servers whose copy was cancelled before it started. */
  readonly cancelled: number[] = [];
  private readonly copies = new Map<number, Copy>();
  private readonly cancelledEarly = new Set<number>();
  private readonly read: Read & { isDone: boolean };

  /** `server` is the replica that the policy chose. */
  constructor(
    private readonly around: ReadSurroundings,
    choice: Choice,
    readonly server: number,
  ) {
    const check = (to: number): number => {
      if (choice.replicas.includes(to)) return to;
      throw new RangeError(`${to} is not among the read's replicas: ${choice.replicas.join(", ")}`);
    };
    this.read = {
      ...choice,
      isDone: false,
      note: [],
      sendTo: (to) => !this.copies.has(check(to)) && !this.read.isDone && this.send(to),
      cancel: (at) => {
        for (const holder of at === undefined ? this.sentTo : [at]) this.cancel(holder);
      },
    };
    around.ranking.onChosen?.(check(server), choice);
    this.send(server);
    around.ranking.onRead?.(this.read, server);
  }

  /** The copy at this server finds every slot busy. */
  queue(server = this.server): void {
    const copy = this.copyAt(server);
    copy.state = "queued";
    if (this.around.ranking.onRead) this.around.sides[server]?.onQueued?.(this.handleOf(copy));
  }

  /** The copy at this server takes a slot. */
  start(server = this.server): void {
    const copy = this.copyAt(server);
    if (copy.state === "started") return;
    copy.state = "started";
    if (this.around.ranking.onRead) this.around.sides[server]?.onStart?.(this.handleOf(copy));
  }

  /** The server answers now. By default all the time since the copy was sent counts as its service. */
  reply(server = this.server, fields: Partial<Observation> = {}): void {
    const { ranking, sides, servers, clock } = this.around;
    this.start(server);
    const {
      responseMs = clock.nowMs - this.end(server).sentAtMs,
      sojournMs = responseMs,
      serviceMs = sojournMs,
    } = fields;
    sides[server]?.onServed?.(sojournMs, serviceMs, serviceMs);
    ranking.onReply?.({
      ...{
        server,
        key: this.read.key,
        sizeBytes: 1000,
        responseMs,
        sojournMs,
        serviceMs,
        arrivalsPerMs: 1,
        completionsPerMs: 1,
      },
      waiting: servers[server]?.waiting ?? 0,
      feedback: sides[server]?.feedback?.() ?? {},
      ...fields,
    });
    const isFirst = !this.read.isDone;
    this.read.isDone = true;
    if (isFirst && ranking.onRead) ranking.onAnswer?.(this.read, server);
  }

  fail(server = this.server, cause: "rejected" | "timedOut" = "timedOut"): void {
    const { sentAtMs } = this.end(server);
    this.read.isDone ||= [...this.copies.values()].every(({ state }) => state === "ended");
    this.around.ranking.onFailure?.(server, this.around.clock.nowMs - sentAtMs, cause);
  }

  private send(server: number): true {
    this.sentTo.push(server);
    this.copies.set(server, { state: "sent", sentAtMs: this.around.clock.nowMs, handle: undefined });
    (this.around.outstanding[server] as number)++;
    if (this.cancelledEarly.has(server)) this.cancel(server);
    return true;
  }

  private cancel(server: number): void {
    const state = this.copies.get(server)?.state;
    if (state !== "sent" && state !== "queued") return;
    this.end(server);
    this.cancelled.push(server);
    this.around.clock.after(0, () => this.around.ranking.onCancelled?.(this.read, server));
  }

  private end(server: number): Copy {
    const copy = this.copyAt(server);
    copy.state = "ended";
    (this.around.outstanding[server] as number)--;
    return copy;
  }

  private copyAt(server: number): Copy {
    const copy = this.copies.get(server);
    if (copy !== undefined && copy.state !== "ended") return copy;
    throw new RangeError(
      `Server ${server} holds no copy of this read. It was sent to: ${this.sentTo.join(", ")}. Cancelled: ${this.cancelled.join(", ") || "none"}.`,
    );
  }

  private handleOf(copy: Copy): ServerRead {
    copy.handle ??= {
      client: this.around.servers.length,
      note: this.read.note,
      get isWaiting(): boolean {
        return copy.state === "queued";
      },
      cancelAt: (server) => {
        this.cancelledEarly.add(server);
        this.cancel(server);
      },
    };
    return copy.handle;
  }
}
