import type { tailrace as wire } from "#wire";
import { monotonicMs } from "./clock.js";
import type { LaunchedHost, Launcher, RecoveredState } from "./launcher.js";
import type { RuntimeListener } from "./runtime.js";

/** The controller's view of one launched host: how far it has come, and when it was last heard. */
export class SupervisedHost {
  phase: "warming" | "ready" | "running" | "ended" = "warming";
  heardAtWallMs = monotonicMs();
  /** Both also resolve when the host fails, so that nothing waits for ever. */
  readonly ready: Promise<void>;
  readonly ended: Promise<void>;
  private readonly launched: LaunchedHost;
  private markReady = (): void => {};
  private markEnded = (): void => {};

  constructor(
    launcher: Launcher,
    readonly index: number,
    standby: boolean,
    private readonly label: string,
    private readonly listener: RuntimeListener,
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
        onExit: (cause) => this.fail(`ended unexpectedly: ${cause}`),
      },
      standby,
    );
  }

  start(start: wire.Start.$Properties): void {
    if (this.phase !== "ready") return;
    this.phase = "running";
    this.heardAtWallMs = monotonicMs();
    this.launched.send({ start });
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

  /** Stops waiting for it. */
  end(): void {
    this.phase = "ended";
    this.markReady();
    this.markEnded();
  }

  private onReport(report: wire.HostReport): void {
    this.heardAtWallMs = monotonicMs();
    this.listener.onReport(report);
    if (report.ready && this.phase === "warming") {
      this.phase = "ready";
      this.markReady();
    }
    if (report.failure !== "") this.fail(`failed: ${report.failure}`);
    if (report.stopped) this.end();
  }
}
