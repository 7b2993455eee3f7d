import type { Address } from "../../model/actor/actor.js";
import { actorCountOf, addressOf } from "../../model/cluster/names.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import { regionNamesOf, regionsOfActors } from "../geography.js";
import type { Network } from "../schema/network.js";

/** The actors that these names stand for are known only when a fault fires. */
export const DYNAMIC_NAMES = ["primary", "random", "rest"];

/** The actors of a scenario, under every name that a fault can call them by. */
export class ActorDirectory {
  readonly everyone: Address[];
  readonly servers: Address[];
  readonly clients: Address[];
  readonly regionNames: string[];
  /** By address: an index into `regionNames`. */
  readonly regions: number[];
  /** 0 on a ring. */
  readonly shardCount: number;

  constructor(
    { network }: { network: Network },
    readonly settings: ClusterSettings,
  ) {
    const { servers, clients } = settings;
    this.everyone = Array.from({ length: actorCountOf(settings) }, (_, actor) => actor);
    this.servers = this.everyone.slice(0, servers.count);
    this.clients = this.everyone.slice(servers.count, servers.count + clients.count);
    this.shardCount = settings.replication.replicaSets?.shards ?? 0;
    this.regionNames = regionNamesOf(network);
    this.regions = regionsOfActors(network, settings);
  }

  isServer(actor: Address): boolean {
    return actor < this.servers.length;
  }

  /** Returns undefined for a name that is unknown, or one of `DYNAMIC_NAMES`. */
  named(name: string): Address[] | undefined {
    const actor = addressOf(this.settings, name);
    const region = this.regionNames.indexOf(name);
    if (actor !== undefined) return [actor];
    if (name === "all" || name === "servers") return this.servers;
    if (name === "clients") return this.clients;
    return region < 0 ? undefined : this.everyone.filter((one) => this.regions[one] === region);
  }

  /** Lists the valid names, for an error message. */
  describe(): string {
    const range = (role: string, count: number): string =>
      count === 1 ? `${role}-1` : `${role}-1 to ${role}-${count}`;
    const names = [
      range("server", this.servers.length),
      range("client", this.clients.length),
      this.settings.hasScheduler && "scheduler",
      ...this.regionNames,
      this.shardCount > 0 && "primary",
      "random",
    ];
    return `${names.filter(Boolean).join(", ")}, or all`;
  }
}
