import { availableParallelism } from "node:os";
import { type Access, FleetError } from "./access.js";
import { Agent } from "./agent.js";
import { AgentLink } from "./agent-link.js";
import { type Broker, startBroker } from "./broker.js";
import { Bus } from "./bus.js";
import { type AgentRequirements, claimAgents } from "./claim-agents.js";
import { newId } from "./subjects.js";

/** The broker and the agents of one run. If there are no agents, it starts a private one in this process. */
export class Fleet {
  readonly run = newId();
  links: AgentLink[] = [];
  ownAgent: Agent | undefined;

  /** With no access given, it starts a broker of its own. */
  static async open(access: Access | undefined, wanted: AgentRequirements): Promise<Fleet> {
    if (access === undefined && (wanted.labels.length > 0 || (wanted.count !== "auto" && wanted.count > 0))) {
      throw new FleetError("This scenario runs on agents, but names no broker for them. Give one with --nats URL.");
    }
    const broker = access === undefined ? await startBroker() : undefined;
    const inUse = access ?? (broker as Broker).access;
    let fleet: Fleet | undefined;
    try {
      fleet = new Fleet(await Bus.connect(inUse, "tailrace controller"), broker);
      await fleet.findAgents(inUse, wanted);
      return fleet;
    } catch (error) {
      await (fleet === undefined ? broker?.stop() : fleet.close());
      throw error;
    }
  }

  private constructor(
    readonly bus: Bus,
    private readonly broker: Broker | undefined,
  ) {}

  async close(): Promise<void> {
    await Promise.all(this.links.map((link) => link.release()));
    await this.ownAgent?.stop();
    await this.bus.close();
    await this.broker?.stop();
  }

  private async findAgents(access: Access, wanted: AgentRequirements): Promise<void> {
    const { bus, run } = this;
    const failed = new AbortController();
    bus.onFailure = (message): void => failed.abort(new FleetError(message));
    const signal = AbortSignal.any([wanted.signal, failed.signal]);
    if (this.broker === undefined && wanted.count !== 0)
      this.links = await claimAgents(bus, run, { ...wanted, signal });
    if (this.links.length === 0) {
      const options = { name: "local", cores: availableParallelism(), labels: [], allowCode: false, isPrivate: true };
      this.ownAgent = new Agent(bus, access, { ...options, log: () => {} });
      const link = await AgentLink.claim(bus, run, this.ownAgent.offer());
      if (link === undefined) failed.abort(new FleetError(`The broker at ${bus.url} does not pass messages on.`));
      else this.links = [link];
    }
    signal.throwIfAborted();
  }
}
