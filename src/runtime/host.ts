import { tailrace as wire } from "#wire";
import type { Actor, Address, Program } from "../actor/actor.js";
import type { Distribution } from "../actor/distribution.js";
import { BucketCounts } from "../metrics/buckets.js";
import type { Ledger } from "../metrics/ledger.js";
import { Recorder } from "../metrics/recorder.js";
import type { HostInput, Packet } from "../wire/generated/codec.js";
import { Agenda, type Appointment } from "./agenda.js";
import { type Clock, WallClock } from "./clock.js";
import { ActorError } from "./errors.js";
import { HostBoard } from "./host-board.js";
import { type Carrier, Life } from "./life.js";
import { Outbox, PAYLOAD_BYTES_MAX, type Post } from "./outbox.js";
import { Pace } from "./pace.js";

/** Few enough that other hosts' packets are neither read nor sent late. */
const EVENTS_PER_TURN_MAX = 16;
/** A sample also tells the controller that the host is alive, so long intervals are sent in parts. */
const SAMPLE_GAP_WALL_MS_MAX = 500;

export interface HostParts {
  readonly index: number;
  readonly setup: wire.HostSetup;
  readonly program: Program;
  readonly clock: Clock;
  readonly ledger: Ledger;
  /** Undefined if hosts share no memory. */
  readonly board: SharedArrayBuffer | undefined;
  readonly post: Post;
  readonly report: (report: wire.HostReport.$Properties) => void;
}

interface Resident {
  readonly incarnation: number;
  readonly bornAtMs: number;
  /** Undefined while it is down. */
  actor: Actor | undefined;
}

/** Carries actors: fires their timers and delivers their messages. It never waits; its runtime does that. */
export class Host implements Carrier {
  nowMs = 0;
  stopped = false;
  readonly seed: number;
  readonly networkDelayMs: Distribution;
  readonly agenda = new Agenda();
  readonly outbox: Outbox;
  /** Undefined on the virtual clock, where nothing is late. */
  readonly pace: Pace | undefined;
  private readonly board: HostBoard;
  private readonly recorder: Recorder;
  private readonly residents: Array<Resident | undefined>;
  private readonly sampleGapMsMax: number;
  private interval = 0;
  private nextSampleMs = 0;

  constructor(private readonly parts: HostParts) {
    const { setup, clock } = parts;
    this.seed = setup.seed;
    this.networkDelayMs = JSON.parse(setup.networkDelay) as Distribution;
    this.outbox = new Outbox(parts.post);
    this.recorder = new Recorder(parts.ledger, setup, this, parts.report);
    this.board = new HostBoard(setup, parts.index, parts.board);
    this.residents = setup.placement.map(() => undefined);
    const isReal = clock instanceof WallClock;
    this.pace = isReal ? new Pace(this.recorder.lateness, clock.slowdown) : undefined;
    this.sampleGapMsMax = isReal ? SAMPLE_GAP_WALL_MS_MAX / clock.slowdown : Number.POSITIVE_INFINITY;
  }

  get nextDeadlineMs(): number {
    return Math.min(this.agenda.nextDeadlineMs, this.nextSampleMs);
  }

  /** Brings every actor placed here to life. The first incarnation is born at time zero, even if that is ahead. */
  start(incarnation: number): void {
    if (incarnation > 0) this.nowMs = this.parts.clock.nowMs();
    this.planNextSample();
    this.parts.setup.placement.forEach((host, address) => {
      if (host === this.parts.index) this.bringToLife(address, incarnation);
    });
  }

  /** Runs a few of the events that are due, and returns how many. */
  turn(): number {
    let events = 0;
    while (events < EVENTS_PER_TURN_MAX) {
      const clockMs = this.parts.clock.nowMs();
      this.advanceTo(clockMs);
      if (this.agenda.nextDeadlineMs > clockMs) break;
      const appointment = this.agenda.takeNext();
      if (appointment !== undefined) this.keep(appointment);
      events++;
    }
    if (this.board.hasNews) this.mirrorBoard();
    this.outbox.flush();
    return events;
  }

  accept({ packets, command }: HostInput): void {
    for (const { from, to, sentAtMs, dueAtMs, payload, isBoardNews } of packets) {
      if (isBoardNews) this.hearBoardNews(sentAtMs, payload);
      else this.hold(from, to, sentAtMs, dueAtMs, payload);
    }
    if (command !== null) this.obey(wire.Command.decode(command));
  }

  obey({ crash, restart, stop, originWallMs, down }: wire.Command.$Properties): void {
    const { clock } = this.parts;
    // A correction may set the clock back a little. The actors' time then stands still until it has caught up.
    if (typeof originWallMs === "number" && clock instanceof WallClock) clock.originWallMs = originWallMs;
    this.advanceTo(clock.nowMs());
    if (typeof crash === "number") this.crash(crash);
    if (typeof restart === "number") this.restart(restart);
    if (down) this.board.setDown(down.actors ?? []);
    if (stop) this.stop();
  }

  route(from: Address, to: Address, dueAtMs: number, payload: Uint8Array): void {
    const host = this.parts.setup.placement[to];
    if (host === undefined) throw new RangeError(`there is no actor at address ${to}`);
    if (payload.length > PAYLOAD_BYTES_MAX) {
      throw new RangeError(`a message of ${payload.length} bytes is over the limit of ${PAYLOAD_BYTES_MAX}`);
    }
    if (host === this.parts.index) this.hold(from, to, this.nowMs, dueAtMs, payload);
    else this.post(host, { from, to, sentAtMs: this.nowMs, dueAtMs, payload, isBoardNews: false });
  }

  announceFinished(actor: Address): void {
    this.reportChange(wire.Change.Kind.FINISHED, actor);
  }

  private post(host: number, packet: Packet): void {
    if (!this.outbox.add(host, packet)) this.recorder.droppedPackets++;
  }

  private mirrorBoard(): void {
    for (const payload of this.board.takeNews()) {
      const packet = { from: 0, to: 0, sentAtMs: this.nowMs, dueAtMs: this.nowMs, payload, isBoardNews: true };
      for (const host of this.board.audience) this.post(host, packet);
    }
  }

  private hearBoardNews(sentAtMs: number, news: Uint8Array): void {
    this.board.hear(news);
    this.recorder.boardAge ??= new BucketCounts();
    this.recorder.boardAge.record(Math.max(0, this.parts.clock.nowMs() - sentAtMs));
  }

  private hold(from: Address, to: Address, sentAtMs: number, dueAtMs: number, payload: Uint8Array): void {
    if (!this.agenda.holdPacket(from, to, sentAtMs, dueAtMs, payload)) this.recorder.droppedPackets++;
  }

  private keep(appointment: Appointment): void {
    const { actor: address, callback } = appointment;
    const resident = this.residents[address];
    if (resident?.actor === undefined) return;
    if (callback === null && appointment.sentAtMs < resident.bornAtMs) return;
    this.pace?.record(this.nowMs - appointment.dueAtMs);
    try {
      if (callback !== null) callback();
      else resident.actor.receive(appointment.from, appointment.payload as Uint8Array);
    } catch (error) {
      throw new ActorError(this.parts.program.nameOf(address), error);
    }
  }

  private bringToLife(address: Address, incarnation: number): void {
    if (incarnation > 0) this.reportChange(wire.Change.Kind.RESTARTED, address);
    const { program } = this.parts;
    try {
      const life = new Life(this, address, incarnation, this.recorder.sinkOf(address), this.board.viewOf(address));
      const actor = program.createActor(life);
      this.residents[address] = { incarnation, bornAtMs: this.nowMs, actor };
      actor.start?.();
    } catch (error) {
      throw new ActorError(program.nameOf(address), error);
    }
  }

  private crash(address: Address): void {
    const resident = this.residents[address];
    if (resident?.actor === undefined) return;
    resident.actor = undefined;
    this.agenda.dropAllFor(address);
    this.recorder.sinkOf(address).occupied(0, 0);
    this.recorder.sendSample(this.interval);
    this.reportChange(wire.Change.Kind.CRASHED, address);
  }

  private restart(address: Address): void {
    const resident = this.residents[address];
    if (resident !== undefined && resident.actor === undefined) {
      this.bringToLife(address, resident.incarnation + 1);
    }
  }

  private stop(): void {
    for (const resident of this.residents) resident?.actor?.stop?.();
    this.stopped = true;
    this.recorder.sendSample(this.interval);
    this.parts.report({ stopped: true });
  }

  private advanceTo(clockMs: number): void {
    if (clockMs > this.nowMs) this.nowMs = clockMs;
    if (this.nowMs < this.nextSampleMs) return;
    this.recorder.sendSample(this.interval);
    this.board.repeatNews();
    this.planNextSample();
  }

  private planNextSample(): void {
    const { sampleMs } = this.parts.setup;
    this.interval = Math.floor(this.nowMs / sampleMs);
    // Rounding can leave the division just short of a boundary that the product has reached.
    if ((this.interval + 1) * sampleMs <= this.nowMs) this.interval++;
    this.nextSampleMs = Math.min((this.interval + 1) * sampleMs, this.nowMs + this.sampleGapMsMax);
  }

  private reportChange(kind: wire.Change.Kind, actor: Address): void {
    this.parts.report({ change: { kind, actor, atMs: this.nowMs } });
  }
}
