import { tailrace as wire } from "#wire";
import { messageOf } from "../base/errors.js";
import type { Address } from "../model/actor/actor.js";
import { monotonicMs } from "./clock.js";
import type { Conditions } from "./conditions.js";
import { ControllerTimers } from "./controller-timers.js";
import type { Launcher } from "./launcher.js";
import type { PluginCode } from "./plugins/plugin.js";
import type { Runtime, RuntimeListener } from "./runtime.js";
import { SupervisedHost } from "./supervised-host.js";
import { withDeadline } from "./with-deadline.js";

/** A host that sends no report for this long, in real time, has hung. */
export const SILENT_WALL_MS_MAX = 10_000;
const WATCH_PERIOD_WALL_MS = 250;
const ACTORS_NAMED_MAX = 3;

/** Hosts start and stop side by side, so many of them take longer. */
const startingWallMsMax = (hostCount: number): number => 30_000 + 1000 * hostCount;
const stoppingWallMsMax = (hostCount: number): number => 3000 + 100 * hostCount;

/** Drives real hosts on the wall clock: starts them together, kills and replaces them, and notices when one hangs. */
export class WallRuntime implements Runtime {
  private readonly actorsOfHost: Address[][] = [];
  private readonly timers: ControllerTimers;
  /** Killing and replacing a host are asynchronous, so each host's are chained to keep them in order. */
  private readonly faultChains = new Map<number, Promise<void>>();
  private readonly restartStates = new Map<number, wire.Start.$Properties>();
  private listener!: RuntimeListener;
  private hosts: SupervisedHost[] = [];
  private originWallMs = Number.POSITIVE_INFINITY;
  private watchdog: NodeJS.Timeout | undefined;
  private conditions = "";
  private isStopping = false;
  /** The latest time that a host has reported. That host may be ahead of the others, by up to the lookahead. */
  private reportedMs = 0;

  constructor(
    private readonly setup: wire.HostSetup,
    private readonly launcher: Launcher,
    private readonly nameOf: (actor: Address) => string,
    private readonly silentWallMsMax = SILENT_WALL_MS_MAX,
  ) {
    this.timers = new ControllerTimers(launcher.clock, setup.slowdown);
    for (const [actor, host] of setup.placement.entries()) {
      this.actorsOfHost[host] ??= [];
      this.actorsOfHost[host].push(actor);
    }
  }

  async prepare(listener: RuntimeListener): Promise<void> {
    this.listener = {
      onReport: (report): void => {
        const atMs = (report.notification ?? report.lifecycle ?? report.sample)?.atMs ?? 0;
        this.reportedMs = Math.max(this.reportedMs, atMs);
        listener.onReport(report);
      },
      onFailure: (message): void => listener.onFailure(message),
    };
    this.launcher.open(listener);
    if (this.isStopping) return;
    this.watchdog = setInterval(() => this.watch(), WATCH_PERIOD_WALL_MS);
    this.hosts = this.actorsOfHost.map((_, index) => this.launch(index, false));
    await Promise.all(this.hosts.map((host) => host.ready));
  }

  start(): void {
    // The hold lasts until the caller has set its first timers.
    this.timers.holdUntil(Promise.resolve(), 0);
    this.originWallMs = this.launcher.clock.start();
    for (const host of this.hosts) host.start({ originWallMs: this.originWallMs }, 0);
  }

  nowMs(): number {
    return Math.max(this.reportedMs, this.timers.nowMs());
  }

  elapsedWallMs(): number {
    return Math.max(0, monotonicMs() - this.originWallMs);
  }

  at(scenarioMs: number, callback: () => void): void {
    this.timers.at(scenarioMs, callback);
  }

  holdUntil(work: Promise<void>, fromMs = this.nowMs()): void {
    this.timers.holdUntil(work, fromMs);
  }

  setTolerance(toleranceMs: number): void {
    this.launcher.clock.setTolerance(toleranceMs);
  }

  crash(actor: Address): void {
    if (this.isAlone(actor)) this.chain(actor, () => this.killHostOf(actor));
    else this.hostOf(actor).send({ crash: actor, atMs: this.nowMs() });
  }

  restart(actor: Address): void {
    if (this.isAlone(actor)) this.chain(actor, () => this.replaceHost(this.indexOf(actor)));
    else this.hostOf(actor).send({ restart: actor, atMs: this.nowMs() });
  }

  setConditions(conditions: Conditions): void {
    this.conditions = JSON.stringify(conditions);
    const atMs = this.nowMs();
    for (const host of this.hosts) host.send({ conditions: this.conditions, atMs });
  }

  sendToActor(actor: Address, command: object, asOfMs = 0): void {
    const toActor = { actor, json: JSON.stringify(command), atMs: asOfMs };
    this.hostOf(actor).send({ toActor, atMs: asOfMs || this.nowMs() });
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    clearInterval(this.watchdog);
    this.timers.close();
    const atMs = this.nowMs();
    for (const host of this.hosts) {
      if (host.phase === "running") host.send({ stop: true, atMs });
      else host.end();
    }
    const allEnded = Promise.all([...this.faultChains.values(), ...this.hosts.map((host) => host.ended)]);
    await withDeadline(allEnded, stoppingWallMsMax(this.hosts.length));
    for (const host of this.hosts) host.fail("did not answer when told to stop");
    await this.launcher.close();
  }

  private async killHostOf(actor: Address): Promise<void> {
    const host = this.hostOf(actor);
    if (host.phase !== "running") return;
    const atMs = this.nowMs();
    const { counters, history } = await host.kill();
    const before = this.restartStates.get(host.index);
    const incarnation = (before?.incarnation ?? 0) + 1;
    // A process that is killed before it has saved any counters leaves them as it got them.
    this.restartStates.set(host.index, { incarnation, counters: counters ?? before?.counters });
    const interval = Math.floor(atMs / this.setup.sampleMs);
    this.listener.onReport(
      new wire.HostReport({
        sample: new wire.Sample({ interval, atMs, host: host.index, counters, recovered: true }),
        history: history && new wire.History(history),
        lifecycle: new wire.LifecycleEvent({ kind: wire.LifecycleEvent.Kind.CRASHED, actor, atMs }),
      }),
    );
  }

  private async replaceHost(index: number): Promise<void> {
    if (this.isStopping || this.hosts[index]?.phase !== "ended") return;
    const host = this.launch(index, true);
    this.hosts[index] = host;
    await host.ready;
    const { originWallMs, conditions } = this;
    host.start({ ...this.restartStates.get(index), originWallMs, conditions }, this.nowMs());
  }

  /** An adaptive clock is held meanwhile, so that a kill or a restart takes no scenario time. */
  private chain(actor: Address, action: () => Promise<void>): void {
    const index = this.indexOf(actor);
    const chained = (this.faultChains.get(index) ?? Promise.resolve())
      .then(action)
      .catch((error: unknown) => this.listener.onFailure(messageOf(error)));
    this.faultChains.set(index, chained);
    this.holdUntil(chained);
  }

  /** Silence is counted in ticks, so that a stall of this process, such as a laptop's sleep, is not blamed on a host. */
  private watch(): void {
    const { silentWallMsMax, hosts } = this;
    for (const host of hosts) {
      const silentWallMs = ++host.silentTicks * WATCH_PERIOD_WALL_MS;
      if (host.phase === "running" && silentWallMs > silentWallMsMax) {
        host.failUnexplained(`has been silent for ${silentWallMsMax / 1000} s, so it has hung`);
      } else if (host.phase === "starting" && silentWallMs > startingWallMsMax(hosts.length)) {
        host.failUnexplained("never became ready");
      }
    }
  }

  private launch(index: number, isReplacement: boolean): SupervisedHost {
    const actors = this.actorsOfHost[index] as Address[];
    const named = actors.slice(0, ACTORS_NAMED_MAX).map(this.nameOf).join(", ");
    const others = actors.length > ACTORS_NAMED_MAX ? ` and ${actors.length - ACTORS_NAMED_MAX} more` : "";
    return new SupervisedHost(
      this.launcher,
      index,
      isReplacement,
      `The host of ${named}${others}`,
      this.listener,
      this.setup.plugins as PluginCode[],
    );
  }

  private indexOf(actor: Address): number {
    return this.setup.placement[actor] as number;
  }

  private hostOf(actor: Address): SupervisedHost {
    return this.hosts[this.indexOf(actor)] as SupervisedHost;
  }

  private isAlone(actor: Address): boolean {
    return this.actorsOfHost[this.indexOf(actor)]?.length === 1;
  }
}
