import { tailrace as wire } from "#wire";
import { BucketCounts } from "../metrics/buckets.js";
import { HistoryRecorder } from "../metrics/history-recorder.js";
import type { Ledger } from "../metrics/ledger.js";
import { Recorder } from "../metrics/recorder.js";
import type { Actor, Address, Program } from "../model/actor/actor.js";
import { periodAt } from "../model/actor/periods.js";
import type { HostInput, Packet } from "../wire/generated/codec.js";
import { Agenda, type Appointment } from "./agenda.js";
import { type Clock, WallClock } from "./clock.js";
import type { Conditions } from "./conditions.js";
import { openJournal, Vault } from "./durable/vault.js";
import { HostBoard } from "./host-board.js";
import { type Carrier, Life } from "./life.js";
import { Network } from "./network.js";
import { Outbox, PAYLOAD_BYTES_MAX, type Post } from "./outbox.js";
import { Pace } from "./pace.js";
import { type Home, Residents } from "./residents.js";

/** Few enough that other hosts' packets are neither read nor sent late. */
const EVENTS_PER_TURN_MAX = 16;
/** A sample also tells the controller that the host is alive, so long intervals are sent in parts. */
const SAMPLE_GAP_WALL_MS_MAX = 500;
const GOLDEN_RATIO = 1.618;
/** Should a host fail, this bounds what is lost of the figures that it holds back. */
const SAMPLES_PER_WHOLE_SAMPLE = 64;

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

/** Only such a host is ever killed. */
function hasOneActor({ setup, index }: HostParts): boolean {
  return setup.placement.filter((host) => host === index).length === 1;
}

/** Carries actors: fires their timers and delivers their messages. It never waits; its runtime does that. */
export class Host implements Carrier, Home {
  nowMs = 0;
  stopped = false;
  readonly seed: number;
  readonly network: Network;
  readonly vault: Vault;
  readonly agenda = new Agenda();
  readonly outbox: Outbox;
  /** Undefined on the virtual clock, where nothing is late. */
  readonly pace: Pace | undefined;
  private readonly board: HostBoard;
  private readonly recorder: Recorder;
  private readonly residents: Residents;
  private readonly sampleGapMsMax: number;
  private readonly canBeKilled: boolean;
  private samples = 0;
  private interval = 0;
  private nextSampleMs = 0;

  constructor(private readonly parts: HostParts) {
    const { setup, clock } = parts;
    this.seed = setup.seed;
    this.canBeKilled = hasOneActor(parts);
    this.network = new Network(setup);
    this.vault = new Vault(setup);
    this.outbox = new Outbox(parts.post);
    this.recorder = new Recorder(parts.ledger, setup, this, parts.report, parts.index, () =>
 setup.stateFolder !== "" && this.canBeKilled ? openJournal(setup.stateFolder, parts.index) : null);
    this.board = new HostBoard(setup, parts.index, parts.board);
    this.residents = new Residents(this, parts.program, setup.placement.length);
    const isReal = clock instanceof WallClock;
    this.pace = isReal ? new Pace(this.recorder.lateness, clock.slowdown) : undefined;
    this.sampleGapMsMax = isReal ? SAMPLE_GAP_WALL_MS_MAX / clock.slowdown : Number.POSITIVE_INFINITY;
  }

  get nextDeadlineMs(): number {
    return Math.min(this.agenda.nextDeadlineMs, this.nextSampleMs);
  }

  /** Brings every actor placed here to life. The first incarnation is born at time zero, even if that is ahead. */
  start(incarnation: number, conditions = ""): void {
    if (incarnation > 0) this.nowMs = this.parts.clock.nowMs();
    this.planNextSample();
    if (conditions !== "") this.impose(conditions);
    this.parts.setup.placement.forEach((host, address) => {
      if (host === this.parts.index) this.residents.bringToLife(address, incarnation);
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

  obey({ crash, restart, stop, originWallMs, conditions, order }: wire.Command.$Properties): void {
    const { clock } = this.parts;
    // A correction may set the clock back a little. The actors' time then stands still until it has caught up.
    if (typeof originWallMs === "number" && clock instanceof WallClock) clock.originWallMs = originWallMs;
    this.advanceTo(Math.min(clock.nowMs(), order?.atMs || Number.POSITIVE_INFINITY));
    if (typeof crash === "number") this.crash(crash);
    if (typeof restart === "number") this.residents.revive(restart);
    if (conditions) this.impose(conditions);
    if (order) {
      const content = JSON.parse(order.json as string) as never;
      const obey = (actor: Actor): void => actor.obey?.(content);
      if (order.atMs) this.residents.tellAtOnce(order.actor ?? 0, obey);
      else this.residents.tell(order.actor ?? 0, obey);
    }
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

  contextOf(address: Address, incarnation: number): Life {
    return new Life(this, address, incarnation, this.recorder.sinkOf(address), this.board.viewOf(address));
  }

  announce(actor: Address, news: object): void {
    this.parts.report({ news: { actor, atMs: this.nowMs, json: JSON.stringify(news) } });
  }

  reportChange(kind: wire.Change.Kind, actor: Address): void {
    this.parts.report({ change: { kind, actor, atMs: this.nowMs } });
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
    const resident = this.residents.byAddress[appointment.actor];
    if (resident?.actor === undefined) return;
    if (appointment.callback === null) {
      if (appointment.sentAtMs < resident.bornAtMs) return;
      if (this.network.hasCuts && this.network.isCut(appointment.from, appointment.actor)) return;
    }
    if (resident.held === undefined) {
      this.pace?.record(this.nowMs - appointment.dueAtMs);
      this.residents.run(resident.actor, appointment);
    } else if (!this.residents.hold(resident, appointment)) this.recorder.droppedPackets++;
  }

  private impose(json: string): void {
    const conditions = JSON.parse(json) as Conditions;
    if (conditions.isOver) this.pace?.stop();
    this.board.setDown(conditions.down);
    this.network.impose(conditions);
    this.residents.setPaused(conditions.paused);
    this.residents.setStanding(conditions.standing);
  }

  private crash(address: Address): void {
    if (!this.residents.kill(address)) return;
    this.vault.onCrash(address);
    this.recorder.sinkOf(address).vacate();
    this.recorder.sendSample(this.interval);
    this.reportChange(wire.Change.Kind.CRASHED, address);
  }

  private stop(): void {
    for (const resident of this.residents.byAddress) resident?.actor?.stop?.();
    this.stopped = true;
    this.recorder.sendSample(this.interval);
    this.parts.report({ stopped: true });
  }

  private advanceTo(clockMs: number): void {
    if (clockMs > this.nowMs) this.nowMs = clockMs;
    if (this.nowMs < this.nextSampleMs) return;
    this.recorder.sendSample(this.interval, this.canBeKilled || ++this.samples % SAMPLES_PER_WHOLE_SAMPLE === 0);
    this.board.repeatNews();
    this.planNextSample();
  }

  private planNextSample(): void {
    const { sampleMs } = this.parts.setup;
    this.interval = periodAt(this.nowMs, sampleMs);
    // Hosts that share cores would hold each other up if all sent these parts at once.
    const gapShare = 1 - ((this.parts.index * GOLDEN_RATIO) % 1) / 2;
    this.nextSampleMs = Math.min((this.interval + 1) * sampleMs, this.nowMs + gapShare * this.sampleGapMsMax);
  }
}
