import type { tailrace as wire } from "#wire";
import type { LaunchedHost, Launcher, RecoveredState } from "./launcher.js";
import { blamePlugins, type PluginCode } from "./plugins/plugin.js";
import type { RuntimeListener } from "./runtime.js";

/** The controller's view of one launched host: its phase, and how long it has been silent. */
export class SupervisedHost {
  phase: "starting" | "ready" | "running" | "ended" = "starting";
  /** How many ticks of the watchdog have passed since its last report. */
  silentTicks = 0;
  /** Both also resolve when the host fails, so that nothing waits for ever. */
  readonly ready: Promise<void>;
  readonly ended: Promise<void>;
  private readonly launched: LaunchedHost;
  private markReady = (): void => {};
  private markEnded = (): void => {};

  constructor(
    launcher: Launcher,
    readonly index: number,
    isReplacement: boolean,
    private readonly label: string,
    private readonly listener: RuntimeListener,
    private readonly plugins: readonly PluginCode[],
  ) {
    this.ready = new Promise((resolve) => {
      this.markReady = resolve;
    });
    this.ended = new Promise((resolve) => {
      this.markEnded = resolve;
    });
    this.launched = launcher.launch(
      index,
      {
        onReport: (report) => this.onReport(report),
        onExit: (cause) => this.failUnexplained(`ended unexpectedly: ${cause}`),
      },
      isReplacement,
    );
  }

  start(start: wire.Start.$Properties, atMs: number): void {
    if (this.phase !== "ready") return;
    this.phase = "running";
    this.silentTicks = 0;
    this.launched.send({ start, atMs });
  }

  send(command: wire.Command.$Properties): void {
    if (this.phase === "running") this.launched.send(command);
  }

  kill(): Promise<RecoveredState> {
    this.end();
    return this.launched.kill();
  }

  fail(what: string): void {
    if (this.phase === "ended") return;
    this.end();
    this.listener.onFailure(`${this.label} ${what}`);
  }

  /** For a host that died or hung without saying why. */
  failUnexplained(what: string): void {
    this.fail(blamePlugins(what, this.plugins));
  }

  /** Stops waiting for it. */
  end(): void {
    this.phase = "ended";
    this.markReady();
    this.markEnded();
  }

  private onReport(report: wire.HostReport): void {
    this.silentTicks = 0;
    this.listener.onReport(report);
    if (report.holdsClock) this.send({ handled: true });
    if (report.ready && this.phase === "starting") {
      this.phase = "ready";
      this.markReady();
    }
    if (report.failure !== "") this.fail(`failed: ${report.failure}`);
    if (report.stopped) this.end();
  }
}
