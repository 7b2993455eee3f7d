import { readFileSync } from "node:fs";
import { tailrace as wire } from "#wire";
import { encodeControl } from "../../wire/control.js";
import { type ControllerClock, PlainControllerClock } from "../clock.js";
import { type HostEvents, type LaunchedHost, type Launcher, startLeadWallMs } from "../launcher.js";
import { foreignCodeOf } from "../load-program.js";
import type { RuntimeListener } from "../runtime.js";
import type { AgentLink } from "./agent-link.js";
import type { Fleet } from "./fleet.js";
import { FleetClock } from "./fleet-clock.js";

/** A start command passes through the broker, an agent and a pipe. */
const COMMAND_DELAY_WALL_MS = 250;

/** Hosts on agents, each started by the agent that it was placed on. */
export class NatsLauncher implements Launcher {
  readonly clock: ControllerClock;
  /** The positions of the agents that have hosts. */
  private readonly agents: number[];
  private listener: RuntimeListener | undefined;
  private processCount = 0;

  /** Agents are given by their positions in the fleet's links. `lookaheadsMs` is by sending agent, then receiving. */
  constructor(
    private readonly setup: wire.HostSetup,
    private readonly fleet: Fleet,
    private readonly agentOfHost: readonly number[],
    private readonly lookaheadsMs: ReadonlyArray<readonly number[]> = [],
  ) {
    this.agents = [...new Set(agentOfHost)];
    this.clock = setup.isAdaptive
      ? new FleetClock(this.agents.map((agent) => this.linkOf(agent)))
      : new PlainControllerClock(setup.slowdown, COMMAND_DELAY_WALL_MS + startLeadWallMs(setup));
  }

  open(listener: RuntimeListener): void {
    const { setup, fleet } = this;
    this.listener = listener;
    fleet.bus.onFailure = (message): void => listener.onFailure(message);
    if (fleet.ownAgent !== undefined) fleet.ownAgent.trustedCode = foreignCodeOf(setup);
    const programUrl = fleet.ownAgent === undefined ? portable(setup.programUrl) : setup.programUrl;
    const encoded = encodeControl(wire.HostSetup, { ...setup, programUrl });
    const agentOfHost = this.agentOfHost.map((agent) => this.agents.indexOf(agent));
    for (const [position, to] of this.agents.entries()) {
      const agents = this.agents.map((from) => ({
        name: this.linkOf(from).offer.name,
        lookaheadMs: this.lookaheadsMs[from]?.[to] ?? setup.lookaheadMs,
      }));
      this.linkOf(to).open(encoded, { agents, position, agentOfHost }, listener);
    }
  }

  launch(index: number, events: HostEvents, isReplacement: boolean): LaunchedHost {
    return this.linkOf(this.agentOfHost[index] as number).launch(++this.processCount, { index, isReplacement }, events);
  }

  async close(): Promise<void> {
    const transport = this.fleet.bus.takeErrorCounts();
    if (transport !== undefined)
      this.listener?.onReport(new wire.HostReport({ transport: new wire.Transport(transport) }));
    await this.fleet.close();
  }

  private linkOf(agent: number): AgentLink {
    return this.fleet.links[agent] as AgentLink;
  }
}

/** Another machine does not have this one's files, so a custom program is sent as a data URL. */
function portable(programUrl: string): string {
  if (!programUrl.startsWith("file:")) return programUrl;
  return `data:text/javascript;base64,${readFileSync(new URL(programUrl)).toString("base64")}`;
}
