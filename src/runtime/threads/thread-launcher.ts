import { availableParallelism } from "node:os";
import { tailrace as wire } from "#wire";
import { CounterList } from "../../metrics/counter-list.js";
import { type ControllerClock, PlainControllerClock } from "../clock.js";
import { createStateFolder, removeStateFolder } from "../durable/file-segments.js";
import { recoverJournal } from "../durable/log-store.js";
import { type HostEvents, type LaunchedHost, type Launcher, startLeadWallMs } from "../launcher.js";
import { ThreadGroup } from "./thread-group.js";

/** Hosts as worker threads of the controller's own process. */
export class ThreadLauncher implements Launcher {
  readonly clock: ControllerClock;
  private readonly group: ThreadGroup;
  private stateFolder = "";

  constructor(private readonly setup: wire.HostSetup) {
    this.group = new ThreadGroup(setup, { hosts: [...new Set(setup.placement)], cores: availableParallelism() });
    this.clock = this.group.clock ?? new PlainControllerClock(setup.slowdown, startLeadWallMs(setup));
  }

  open(): void {
    if (this.setup.keepsLogs) this.stateFolder = createStateFolder();
    this.group.open(this.stateFolder);
  }

  launch(index: number, events: HostEvents, isReplacement: boolean): LaunchedHost {
    const { group } = this;
    group.launch(index, isReplacement, {
      onReport(bytes): void {
        const report = wire.HostReport.decode(bytes);
        // Its memory is freed at once, because a run needs the most while the other hosts make their last reports.
        if (report.stopped) void group.kill(index);
        events.onReport(report);
      },
      onExit: (cause) => events.onExit(cause),
    });
    return {
      send: (command) => group.send(index, command),
      kill: async () => {
        await group.kill(index);
        const counters = new CounterList();
        for (const [actor, host] of this.setup.placement.entries())
          if (host === index) counters.addAll(actor, group.counterStore.totalsOf(actor));
        return { counters, history: recoverJournal(this.stateFolder, index) };
      },
    };
  }

  async close(): Promise<void> {
    await this.group.close();
    removeStateFolder(this.stateFolder);
  }
}
