import { readFileSync } from "node:fs";
import { tailrace as wire } from "#wire";
import { encodeControl } from "../../wire/control.js";
import { type ControllerClock, PlainControllerClock } from "../clock.js";
import { type HostEvents, type LaunchedHost, type Launcher, startLeadWallMs } from "../launcher.js";
import { foreignCodeOf } from "../load-program.js";
import type { RuntimeListener } from "../runtime.js";
import type { AgentLink } from "./agent-link.js";
import type { Fleet } from "./fleet.js";
import { TimeCoordinator } from "./time-coordinator.js";

/** A start command passes through the broker, an agent and a pipe. */
const COMMAND_DELAY_WALL_MS = 250;

/** Hosts as processes, each started by the agent that it was placed on. */
export class NatsLauncher implements Launcher {
  readonly clock: ControllerClock;
  private readonly coordinator: TimeCoordinator | undefined;
  private listener: RuntimeListener | undefined;
  private processCount = 0;

  /** `agentOfHost` holds positions in the fleet's links. */
  constructor(
    private readonly setup: wire.HostSetup,
    private readonly fleet: Fleet,
    private readonly agentOfHost: readonly number[],
  ) {
    this.coordinator = setup.isAdaptive ? new TimeCoordinator(fleet.bus, fleet.run, setup) : undefined;
    this.clock =
      this.coordinator ?? new PlainControllerClock(setup.slowdown, COMMAND_DELAY_WALL_MS + startLeadWallMs(setup));
  }

  open(listener: RuntimeListener): void {
    const { setup, fleet } = this;
    this.listener = listener;
    fleet.bus.onFailure = (message): void => listener.onFailure(message);
    if (fleet.ownAgent !== undefined) fleet.ownAgent.trustedCode = foreignCodeOf(setup);
    const programUrl = fleet.ownAgent === undefined ? portable(setup.programUrl) : setup.programUrl;
    const encoded = encodeControl(wire.HostSetup, { ...setup, programUrl });
    for (const link of fleet.links) link.open(encoded, listener);
  }

  launch(index: number, events: HostEvents, isReplacement: boolean): LaunchedHost {
    const link = this.fleet.links[this.agentOfHost[index] as number] as AgentLink;
    const processId = ++this.processCount;
    const launched = link.launch(processId, { index, isReplacement }, events);
    return this.coordinator?.adopt(index, processId, launched, events) ?? launched;
  }

  async close(): Promise<void> {
    this.coordinator?.close();
    const transport = this.fleet.bus.takeErrorCounts();
    if (transport !== undefined)
      this.listener?.onReport(new wire.HostReport({ transport: new wire.Transport(transport) }));
    await this.fleet.close();
  }
}

/** Another machine does not have this one's files, so a custom program is sent as a data URL. */
function portable(programUrl: string): string {
  if (!programUrl.startsWith("file:")) return programUrl;
  return `data:text/javascript;base64,${readFileSync(new URL(programUrl)).toString("base64")}`;
}
