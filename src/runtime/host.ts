import { tailrace as wire } from "#wire";
import { ExplainedError } from "../base/errors.js";
import { BucketCounts } from "../metrics/buckets.js";
import type { CounterStore } from "../metrics/counter-store.js";
import { Recorder } from "../metrics/recorder.js";
import type { Actor, Address, Program } from "../model/actor/actor.js";
import { periodAt } from "../model/actor/periods.js";
import type { HostInput, Packet } from "../wire/generated/codec.js";
import { ActorInstance, type InstanceHost } from "./actor-instance.js";
import { ActorTable, type ActorTableHost } from "./actor-table.js";
import { type Clock, VirtualClock, WallClock } from "./clock.js";
import type { Conditions } from "./conditions.js";
import { LogStore, openJournal } from "./durable/log-store.js";
import { EventQueue, INSTANT_MS, type QueuedEvent } from "./event-queue.js";
import { HostBoard } from "./host-board.js";
import { LatenessMonitor } from "./lateness-monitor.js";
import { Network } from "./network.js";
import { Outbox, PAYLOAD_BYTES_MAX, type SendBatch } from "./outbox.js";
import { blamePlugins, type PluginCode } from "./plugins/plugin.js";

/** A turn is kept short, so that other hosts' packets are neither read nor sent late. */
const EVENTS_PER_TURN_MAX = 16;
/** Far more than any exchange that ends, and few enough that processes get through them in seconds. */
const INSTANT_HOPS_MAX = 10_000;
const GOLDEN_RATIO = 1.618;
/** If a host fails, this bounds how much is lost of the bulky figures that it leaves out of most samples. */
const SAMPLES_PER_WHOLE_SAMPLE = 64;

export type Report = (report: wire.HostReport.$Properties) => void;

export interface HostParts {
  readonly index: number;
  readonly setup: wire.HostSetup;
  readonly program: Program;
  readonly clock: Clock;
  readonly counterStore: CounterStore;
  /** Undefined if hosts share no memory. */
  readonly board: SharedArrayBuffer | undefined;
  readonly sendBatch: SendBatch;
  readonly report: Report;
}

/** A host is killed only in a run with crashes, and only if it has a single actor. */
export function canBeKilled({ setup, index }: Pick<HostParts, "setup" | "index">): boolean {
  return setup.keepsLogs && setup.placement.filter((host) => host === index).length === 1;
}

/** Runs actors: it fires their timers and delivers their messages. It never blocks, and leaves all waiting to its loop. */
export class Host implements InstanceHost, ActorTableHost {
  nowMs = 0;
  stopped = false;
  readonly seed: number;
  readonly network: Network;
  readonly logs: LogStore;
  readonly queue = new EventQueue();
  readonly outbox: Outbox;
  /** Undefined on the virtual clock, where nothing is late. */
  readonly lateness: LatenessMonitor | undefined;
  private readonly board: HostBoard;
  private readonly recorder: Recorder;
  private readonly actors: ActorTable;
  private readonly sampleGapMsMax: number;
  private readonly heartbeatWallMs: number;
  private readonly canBeKilled: boolean;
  private samples = 0;
  private samplesAtHeartbeat = 0;
  private nextHeartbeatWallMs = 0;
  private interval = 0;
  private nextSampleMs = 0;

  constructor(private readonly parts: HostParts) {
    const { setup, clock } = parts;
    this.seed = setup.seed;
    this.canBeKilled = canBeKilled(parts);
    this.network = new Network(setup);
    this.logs = new LogStore(setup);
    this.outbox = new Outbox(parts.sendBatch);
    this.recorder = new Recorder(parts.counterStore, setup, this, parts.report, parts.index, () =>
      setup.stateFolder !== "" && this.canBeKilled ? openJournal(setup.stateFolder, parts.index) : null,
    );
    this.board = new HostBoard(setup, parts.index, parts.board);
    this.actors = new ActorTable(this, parts.program, setup.placement.length);
    const isReal = !(clock instanceof VirtualClock);
    this.lateness = isReal ? new LatenessMonitor(this.recorder.lateness, setup.slowdown) : undefined;
    // Long intervals are sent in parts, so that progress shows and a kill loses little. Each host has its own period,
    // because hosts that share cores would delay each other if all sent their parts at once.
    this.heartbeatWallMs = setup.heartbeatWallMs * (1 - ((parts.index * GOLDEN_RATIO) % 1) / 2);
    this.sampleGapMsMax = isReal ? this.heartbeatWallMs / setup.slowdown : Number.POSITIVE_INFINITY;
  }

  get nextDeadlineMs(): number {
    return Math.min(this.queue.nextDeadlineMs, this.nextSampleMs);
  }

  /** Creates every actor that is placed here. A first incarnation starts at time zero, even if that is still ahead. */
  start(incarnation: number, conditions = ""): void {
    if (incarnation > 0) this.nowMs = this.parts.clock.nowMs();
    this.queue.noteRunning(this.nowMs);
    this.planNextSample();
    if (conditions !== "") this.setConditions(conditions);
    this.parts.setup.placement.forEach((host, address) => {
      if (host === this.parts.index) this.actors.create(address, incarnation);
    });
  }

  /** Runs a few of the events that are due, and returns how many. */
  turn(eventsMax = EVENTS_PER_TURN_MAX): number {
    let events = 0;
    while (events < eventsMax) {
      const dueMs = this.nextDeadlineMs;
      const clockMs = this.parts.clock.readFor(dueMs);
      if (clockMs < dueMs) break;
      this.advanceTo(clockMs);
      if (this.queue.nextDeadlineMs > clockMs) break;
      const event = this.queue.takeNext();
      if (event !== undefined) this.dispatch(event);
      events++;
    }
    this.flush();
    return events;
  }

  /** Hands what the actors have sent to the transport. */
  flush(): void {
    if (this.board.hasUpdates) this.mirrorBoard();
    this.outbox.flush();
  }

  /**
   * Samples are due by scenario time, which an adaptive clock can hold for long. This sends one whenever a period of real
   * time has passed without any, which shows the controller that the host is alive. Returns when to call it again.
   */
  heartbeat(wallMs: number): number {
    if (wallMs >= this.nextHeartbeatWallMs) {
      if (this.nextHeartbeatWallMs > 0 && this.samples === this.samplesAtHeartbeat) this.sendSample();
      this.samplesAtHeartbeat = this.samples;
      this.nextHeartbeatWallMs = wallMs + this.heartbeatWallMs;
    }
    return this.nextHeartbeatWallMs;
  }

  accept({ packets, command }: HostInput): void {
    for (const { from, to, sentAtMs, dueAtMs, payload, isBoardUpdate, sizeBytes, instantHops } of packets) {
      if (isBoardUpdate) this.applyBoardUpdate(sentAtMs, payload);
      else this.enqueuePacket(from, to, sentAtMs, dueAtMs, payload, sizeBytes, instantHops);
    }
    if (command !== null) this.handleCommand(wire.Command.decode(command));
  }

  handleCommand({ crash, restart, stop, originWallMs, conditions, toActor }: wire.Command.$Properties): void {
    const { clock } = this.parts;
    // A correction may set the clock back a little. The actors' time then stands still until it has caught up.
    if (typeof originWallMs === "number" && clock instanceof WallClock) clock.originWallMs = originWallMs;
    this.advanceTo(Math.min(clock.nowMs(), toActor?.atMs || Number.POSITIVE_INFINITY));
    this.queue.noteRunning(this.nowMs);
    if (typeof crash === "number") this.crash(crash);
    if (typeof restart === "number") this.actors.restart(restart);
    if (conditions) this.setConditions(conditions);
    if (toActor) {
      const content = JSON.parse(toActor.json as string) as never;
      const handleCommand = (actor: Actor): void => actor.handleCommand?.(content);
      if (toActor.atMs) this.actors.runNow(toActor.actor ?? 0, handleCommand);
      else this.actors.schedule(toActor.actor ?? 0, handleCommand);
    }
    if (stop) this.stop();
  }

  route(from: Address, to: Address, dueAtMs: number, payload: Uint8Array, sizeBytes: number): void {
    const host = this.parts.setup.placement[to];
    if (host === undefined) throw new RangeError(`there is no actor at address ${to}`);
    if (payload.length > PAYLOAD_BYTES_MAX) {
      throw new RangeError(`a message of ${payload.length} bytes is over the limit of ${PAYLOAD_BYTES_MAX}`);
    }
    const sentAtMs = this.nowMs;
    const instantHops = dueAtMs - sentAtMs < INSTANT_MS ? this.countInstantHop() : 0;
    if (host === this.parts.index) this.enqueuePacket(from, to, sentAtMs, dueAtMs, payload, sizeBytes, instantHops);
    else this.sendBatch(host, { from, to, sentAtMs, dueAtMs, payload, isBoardUpdate: false, sizeBytes, instantHops });
  }

  contextOf(address: Address, incarnation: number): ActorInstance {
    return new ActorInstance(this, address, incarnation, this.recorder.sinkOf(address), this.board.viewOf(address));
  }

  notify(actor: Address, notification: object): void {
    this.parts.report({ notification: { actor, atMs: this.nowMs, json: JSON.stringify(notification) } });
  }

  reportLifecycle(kind: wire.LifecycleEvent.Kind, actor: Address): void {
    this.parts.report({ lifecycle: { kind, actor, atMs: this.nowMs } });
  }

  reportFinished(actor: Address): void {
    this.reportLifecycle(wire.LifecycleEvent.Kind.FINISHED, actor);
  }

  stall(actor: Address, endMs: number): void {
    this.actors.stall(actor, endMs);
  }

  /** Plug-ins that answer each other for ever over a link with no delay would keep time from advancing. */
  private countInstantHop(): number {
    const plugins = this.parts.setup.plugins as PluginCode[];
    if (plugins.length === 0) return 0;
    if (this.queue.runningHops < INSTANT_HOPS_MAX) return this.queue.runningHops + 1;
    const what = `${INSTANT_HOPS_MAX} messages in a row each caused the next with no delay, so time cannot advance`;
    throw new ExplainedError(blamePlugins(what, plugins));
  }

  private sendBatch(host: number, packet: Packet): void {
    if (!this.outbox.add(host, packet)) this.recorder.droppedPackets++;
  }

  private mirrorBoard(): void {
    for (const payload of this.board.takeUpdates()) {
      const packet = {
        from: 0,
        to: 0,
        sentAtMs: this.nowMs,
        dueAtMs: this.nowMs,
        payload,
        isBoardUpdate: true,
        sizeBytes: 0,
        instantHops: 0,
      };
      for (const host of this.board.subscribers) this.sendBatch(host, packet);
    }
  }

  private applyBoardUpdate(sentAtMs: number, update: Uint8Array): void {
    this.board.apply(update);
    this.recorder.boardAge ??= new BucketCounts();
    this.recorder.boardAge.record(Math.max(0, this.parts.clock.nowMs() - sentAtMs));
  }

  private enqueuePacket(
    from: Address,
    to: Address,
    sentAtMs: number,
    dueAtMs: number,
    payload: Uint8Array,
    sizeBytes: number,
    instantHops: number,
  ): void {
    if (!this.queue.addPacket(from, to, sentAtMs, dueAtMs, payload, sizeBytes, instantHops))
      this.recorder.droppedPackets++;
  }

  private dispatch(event: QueuedEvent): void {
    const entry = this.actors.byAddress[event.actor];
    if (entry?.actor === undefined) return;
    if (event.callback === null) {
      if (event.sentAtMs < entry.startedAtMs) return;
      if (this.network.hasCuts && this.network.isCut(event.from, event.actor)) return;
      if (event.sizeBytes > 0 && !event.isAdmitted) {
        const { dueAtMs } = event;
        const inAtMs = entry.context.admit(dueAtMs, event.sizeBytes);
        if (inAtMs !== null && inAtMs > dueAtMs) this.queue.addAdmitted(event, inAtMs);
        if (inAtMs !== dueAtMs) return;
      }
    }
    if (entry.held === undefined || event === entry.stallEnd) {
      this.lateness?.record(this.nowMs - event.dueAtMs);
      this.queue.noteRunning(this.nowMs, event.dueAtMs, event.instantHops);
      this.actors.run(entry, event);
      if (event.callback === null) this.queue.recycle(event);
    } else if (!this.actors.hold(entry, event)) this.recorder.droppedPackets++;
  }

  private setConditions(json: string): void {
    const conditions = JSON.parse(json) as Conditions;
    if (conditions.isOver) this.lateness?.stop();
    this.board.setDown(conditions.down);
    this.network.setConditions(conditions);
    this.actors.setPaused(conditions.paused);
    this.actors.setOverrides(conditions.overrides);
  }

  private crash(address: Address): void {
    if (!this.actors.kill(address)) return;
    this.logs.onCrash(address);
    this.recorder.sinkOf(address).onCrash();
    this.recorder.sendSample(this.interval);
    this.reportLifecycle(wire.LifecycleEvent.Kind.CRASHED, address);
  }

  private stop(): void {
    this.actors.stopAll();
    this.stopped = true;
    this.recorder.sendSample(this.interval);
    this.parts.report({ stopped: true });
  }

  private advanceTo(clockMs: number): void {
    if (clockMs > this.nowMs) this.nowMs = clockMs;
    if (this.nowMs < this.nextSampleMs) return;
    this.sendSample();
    this.board.repeatUpdates();
    this.planNextSample();
  }

  private sendSample(): void {
    this.samples++;
    this.recorder.sendSample(this.interval, this.canBeKilled || this.samples % SAMPLES_PER_WHOLE_SAMPLE === 0);
  }

  private planNextSample(): void {
    const { sampleMs } = this.parts.setup;
    this.interval = periodAt(this.nowMs, sampleMs);
    this.nextSampleMs = Math.min((this.interval + 1) * sampleMs, this.nowMs + this.sampleGapMsMax);
  }
}
