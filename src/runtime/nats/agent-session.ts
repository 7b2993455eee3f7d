import { tailrace as wire } from "#wire";
import { messageOf } from "../../base/errors.js";
import { encodeControl } from "../../wire/control.js";
import { createStateFolder, removeStateFolder } from "../durable/file-segments.js";
import { recoverJournal } from "../durable/log-store.js";
import { foreignCodeOf } from "../load-program.js";
import type { Access } from "./access.js";
import type { Bus } from "./bus.js";
import { Channel } from "./channel.js";
import { ChildHost } from "./child-host.js";
import type { Alignment } from "./clock-estimate.js";
import { ClockFollower } from "./clock-follower.js";
import { subjects } from "./subjects.js";

const ALIGN_PERIOD_WALL_MS = 200;
/** As many as the largest run has hosts. */
const PROCESSES_MAX = 512;

export interface SessionOptions {
  readonly agent: string;
  readonly access: Access;
  readonly mayRun: (code: string) => boolean;
  /** The agent is part of the controller's own process. */
  readonly sharesClock: boolean;
}

interface Process {
  readonly host: ChildHost;
  readonly index: number;
  isStarted: boolean;
}

/** One agent's work for one run: it starts, feeds and kills host processes, and keeps them on the controller's clock. */
export class AgentSession {
  private readonly channel: Channel;
  /** Only the plain clock needs the machines to agree on the time. */
  private follower: ClockFollower | undefined;
  private readonly aligner: NodeJS.Timeout;
  private readonly processes = new Map<number, Process>();
  private setup: wire.HostSetup | undefined;
  private controllerOriginWallMs: number | undefined;
  private ending: Promise<void> | undefined;

  constructor(
    private readonly bus: Bus,
    readonly run: string,
    private readonly options: SessionOptions,
    private readonly onEnded: (why: string) => void,
  ) {
    this.channel = new Channel(bus, subjects.reports(run, options.agent), subjects.commands(run, options.agent), {
      onMessage: (bytes) => this.handleCommand(bytes).catch((error: unknown) => this.refuse(messageOf(error))),
      onSilence: () => void this.end("its controller fell silent", {}),
    });
    this.aligner = setInterval(() => this.align(), ALIGN_PERIOD_WALL_MS);
    // Errors on the connection from before this run must not count against it.
    if (!options.sharesClock) bus.takeErrorCounts();
  }

  refuse(refusal: string): Promise<void> {
    return this.end(refusal, { refusal });
  }

  private async handleCommand(bytes: Uint8Array): Promise<void> {
    if (this.ending !== undefined) return;
    const { setup, processId, launch, command, kill, release } = wire.AgentCommand.decode(bytes);
    if (setup) this.accept(setup);
    if (launch) this.launch(processId, launch as wire.Launch);
    if (command) this.relay(processId, wire.Command.decode(command));
    if (kill) await this.kill(processId);
    if (release) await this.end("finished", { released: true });
  }

  private accept(bytes: Uint8Array): void {
    if (this.setup !== undefined) throw new Error("its commands came out of order");
    const setup = wire.HostSetup.decode(bytes);
    const code = foreignCodeOf(setup);
    if (code !== "" && !this.options.mayRun(code)) {
      throw new Error(
        "this run brings its own code. If you trust everyone on the broker, start the agent with --allow-code",
      );
    }
    // The controller's value is overwritten, because it must not choose where this machine writes.
    setup.stateFolder = setup.keepsLogs ? createStateFolder() : "";
    this.setup = setup;
    if (!this.options.sharesClock && !setup.isAdaptive)
      this.follower = new ClockFollower(this.bus, this.run, this.options.agent);
  }

  private launch(processId: number, launch: wire.Launch): void {
    const { setup, run, processes } = this;
    if (setup === undefined || processes.has(processId)) throw new Error("its commands came out of order");
    if (processes.size >= PROCESSES_MAX) throw new Error(`it is limited to ${PROCESSES_MAX} processes`);
    const host = new ChildHost(
      {
        setup: encodeControl(wire.HostSetup, setup),
        run,
        processId,
        launch,
        access: JSON.stringify({ ...this.options.access, url: this.bus.knownUrls() }),
      },
      {
        onReport: (report) => this.sendReport({ processId, report }),
        onExit: (exit) => this.sendReport({ processId, exit }),
      },
    );
    processes.set(processId, { host, index: launch.index, isStarted: false });
  }

  private relay(processId: number, command: wire.Command): void {
    const process = this.processes.get(processId);
    if (process === undefined) return;
    if (command.start) {
      const { offsetMs } = this.alignment();
      this.controllerOriginWallMs = command.start.originWallMs as number;
      command.start.originWallMs = this.controllerOriginWallMs - offsetMs;
      process.isStarted = true;
    }
    process.host.send(command);
  }

  private async kill(processId: number): Promise<void> {
    const process = this.processes.get(processId);
    const totals = await process?.host.kill();
    this.processes.delete(processId);
    const { placement, stateFolder } = this.setup as wire.HostSetup;
    const index = process?.index ?? -1;
    const counters = totals === undefined ? [] : [{ actor: placement.indexOf(index), totals }];
    const history = this.ending === undefined ? recoverJournal(stateFolder, index) : null;
    this.sendReport({ processId, killed: encodeControl(wire.HostReport, { sample: { counters }, history }) });
  }

  private alignment(): Alignment {
    if (this.follower === undefined) return { offsetMs: 0, uncertaintyMs: 0 };
    const alignment = this.follower.alignment();
    if (alignment === undefined) throw new Error("it could not read the controller's clock");
    return alignment;
  }

  private align(): void {
    if (this.controllerOriginWallMs === undefined || this.options.sharesClock) return;
    const { offsetMs, uncertaintyMs } = this.alignment();
    for (const { host, isStarted } of this.processes.values()) {
      if (isStarted && this.follower !== undefined) host.send({ originWallMs: this.controllerOriginWallMs - offsetMs });
    }
    const transport = { ...this.bus.takeErrorCounts(), clockUncertaintyWallMs: uncertaintyMs };
    this.sendReport({ ownReport: encodeControl(wire.HostReport, { transport }) });
  }

  private sendReport(agentReport: wire.AgentReport.$Properties): void {
    this.channel.send(encodeControl(wire.AgentReport, agentReport));
  }

  /** The last report is sent only once. If it is lost, the controller learns the same from silence. */
  private end(why: string, lastReport: wire.AgentReport.$Properties): Promise<void> {
    this.ending ??= (async (): Promise<void> => {
      clearInterval(this.aligner);
      this.follower?.close();
      await Promise.all([...this.processes.values()].map(({ host }) => host.kill()));
      removeStateFolder(this.setup?.stateFolder ?? "");
      this.sendReport(lastReport);
      this.channel.close();
      this.onEnded(why);
    })();
    return this.ending;
  }
}
