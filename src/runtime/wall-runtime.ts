import { tailrace as wire } from "#wire";
import { messageOf } from "../base/errors.js";
import type { Address } from "../model/actor/actor.js";
import { monotonicMs } from "./clock.js";
import type { Conditions } from "./conditions.js";
import type { Launcher } from "./launcher.js";
import type { Runtime, RuntimeListener } from "./runtime.js";
import { SupervisedHost } from "./supervised-host.js";
import { WallTimers } from "./wall-timers.js";
import { withDeadline } from "./with-deadline.js";

const STANDBY_HOSTS_MIN = 8;
const WATCH_PERIOD_WALL_MS = 500;
export const SILENT_WALL_MS_MAX = 10_000;
const STOP_WALL_MS_MAX = 3000;

/** Time for every host to get the word and build its actors. */
function startLeadWallMs(hostCount: number, actorCount: number): number {
  return 50 + 3 * hostCount + 0.1 * actorCount;
}

/** Hosts warm up side by side, so many of them take longer. */
function warmingWallMsMax(hostCount: number): number {
  return 30_000 + 1000 * hostCount;
}

/** Drives real hosts on the wall clock: starts them together, kills and replaces them, and notices a hang. */
export class WallRuntime implements Runtime {
  private readonly actorCounts: number[] = [];
  private readonly timers = new WallTimers();
  /** Kills and replacements take a moment, so those of one host are chained. */
  private readonly faultChains = new Map<number, Promise<void>>();
  private readonly restartStates = new Map<number, wire.Start.$Properties>();
  private listener!: RuntimeListener;
  private hosts: SupervisedHost[] = [];
  private standbys: SupervisedHost[] = [];
  private standbysToLaunch: number[] = [];
  private originWallMs = Number.POSITIVE_INFINITY;
  private watchdog: NodeJS.Timeout | undefined;
  private conditions = "";
  private stopping = false;

  constructor(
    private readonly setup: wire.HostSetup,
    private readonly launcher: Launcher,
    private readonly nameOf: (actor: Address) => string,
  ) {
    for (const host of setup.placement) this.actorCounts[host] = (this.actorCounts[host] ?? 0) + 1;
  }

  async prepare(listener: RuntimeListener, restarts: readonly Address[]): Promise<void> {
    this.listener = listener;
    this.launcher.open(listener);
    if (this.stopping) return;
    this.watchdog = setInterval(() => this.watch(), WATCH_PERIOD_WALL_MS);
    this.hosts = this.actorCounts.map((_, index) => this.launch(index, false));
    // Starting a host takes a core for a while, which in the middle of a run would delay the others.
    this.standbysToLaunch = restarts.filter((actor) => this.isAlone(actor)).map((actor) => this.indexOf(actor));
    const standbyCount = Math.max(STANDBY_HOSTS_MIN, this.hosts.length);
    this.standbys = this.standbysToLaunch.splice(0, standbyCount).map((index) => this.launch(index, true));
    await Promise.all([...this.hosts, ...this.standbys].map((host) => host.ready));
  }

  start(): void {
    this.originWallMs =
      monotonicMs() +
      this.launcher.commandDelayWallMs +
      startLeadWallMs(this.hosts.length, this.setup.placement.length);
    for (const host of this.hosts) host.start({ originWallMs: this.originWallMs });
  }

  nowMs(): number {
    return Math.max(0, (monotonicMs() - this.originWallMs) / this.setup.slowdown);
  }

  at(scenarioMs: number, callback: () => void): void {
    this.timers.at(this.originWallMs + scenarioMs * this.setup.slowdown, callback);
  }

  holdUntil(): void {}

  crash(actor: Address): void {
    if (this.isAlone(actor)) this.chain(actor, () => this.killHostOf(actor));
    else this.hostOf(actor).send({ crash: actor });
  }

  restart(actor: Address): void {
    if (this.isAlone(actor)) this.chain(actor, () => this.replaceHost(this.indexOf(actor)));
    else this.hostOf(actor).send({ restart: actor });
  }

  setConditions(conditions: Conditions): void {
    this.conditions = JSON.stringify(conditions);
    for (const host of this.hosts) host.send({ conditions: this.conditions });
  }

  sendToActor(actor: Address, order: object, asOfMs = 0): void {
    this.hostOf(actor).send({ order: { actor, json: JSON.stringify(order), atMs: asOfMs } });
  }

  async stop(): Promise<void> {
    this.stopping = true;
    clearInterval(this.watchdog);
    this.timers.close();
    for (const host of [...this.hosts, ...this.standbys]) {
      if (host.phase === "running") host.send({ stop: true });
      else host.end();
    }
    const allEnded = Promise.all([...this.faultChains.values(), ...this.hosts.map((host) => host.ended)]);
    await withDeadline(allEnded, STOP_WALL_MS_MAX);
    for (const host of this.hosts) host.fail("did not answer when told to stop");
    await this.launcher.close();
  }

  private async killHostOf(actor: Address): Promise<void> {
    const host = this.hostOf(actor);
    if (host.phase !== "running") return;
    const atMs = this.nowMs();
    const { counters, history } = await host.kill();
    const incarnation = (this.restartStates.get(host.index)?.incarnation ?? 0) + 1;
    this.restartStates.set(host.index, { incarnation, counters });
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
    if (this.stopping || this.hosts[index]?.phase !== "ended") return;
    const host = this.standbys.find((standby) => standby.index === index) ?? this.launch(index, true);
    this.standbys = this.standbys.filter((standby) => standby !== host);
    this.hosts[index] = host;
    await host.ready;
    host.start({ ...this.restartStates.get(index), originWallMs: this.originWallMs, conditions: this.conditions });
    const [next] = this.standbysToLaunch.splice(Math.max(0, this.standbysToLaunch.indexOf(index)), 1);
    if (next !== undefined && !this.stopping) this.standbys.push(this.launch(next, true));
  }

  private chain(actor: Address, action: () => Promise<void>): void {
    const index = this.indexOf(actor);
    const chained = (this.faultChains.get(index) ?? Promise.resolve()).then(action);
    this.faultChains.set(
      index,
      chained.catch((error: unknown) => this.listener.onFailure(messageOf(error))),
    );
  }

  private watch(): void {
    for (const host of [...this.hosts, ...this.standbys]) {
      const silentWallMs = monotonicMs() - host.heardAtWallMs;
      if (host.phase === "running" && silentWallMs > SILENT_WALL_MS_MAX) {
        host.fail(`has been silent for ${SILENT_WALL_MS_MAX / 1000} s: it is stuck, or the machine was suspended`);
      } else if (host.phase === "warming" && silentWallMs > warmingWallMsMax(this.hosts.length)) {
        host.fail("never became ready");
      }
    }
  }

  private launch(index: number, standby: boolean): SupervisedHost {
    const label =
      this.actorCounts[index] === 1
        ? `The host of ${this.nameOf(this.setup.placement.indexOf(index))}`
        : `Host ${index + 1}`;
    return new SupervisedHost(this.launcher, index, standby, label, this.listener);
  }

  private indexOf(actor: Address): number {
    return this.setup.placement[actor] as number;
  }

  private hostOf(actor: Address): SupervisedHost {
    return this.hosts[this.indexOf(actor)] as SupervisedHost;
  }

  private isAlone(actor: Address): boolean {
    return this.actorCounts[this.indexOf(actor)] === 1;
  }
}
