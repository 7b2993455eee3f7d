import type { ActorContext, Address } from "../../actor/actor.js";
import type { HintSettings } from "./settings.js";

/** A target whose receipt is this overdue is taken for dead. */
const SILENT_MS_MAX = 1000;

/** Chooses the replicas that get a group's hints. It stays with one for as long as that answers, to keep it warm. */
export class Targets {
  private readonly unansweredSinceMs = new Map<Address, number>();
  /** When each was last passed over for its silence. */
  private readonly failedAtMs = new Map<Address, number>();

  constructor(
    private readonly context: ActorContext,
    private readonly kind: HintSettings["targets"],
    private readonly regions: readonly number[],
  ) {}

  /** Only a choice among replicas needs to know who is alive. */
  get wantReceipts(): boolean {
    return this.kind !== "all";
  }

  among(replicas: readonly Address[]): Address[] {
    const own = replicas.indexOf(this.context.self);
    const others = [...replicas.slice(own + 1), ...replicas.slice(0, own)];
    if (this.kind === "all") return others;
    if (this.kind === "none") return [];
    const failedAtMs = (server: Address): number => this.failedAtMs.get(server) ?? -1;
    const byRegion = new Map<number, Address>();
    for (const server of others.sort((first, second) => failedAtMs(first) - failedAtMs(second))) {
      const region = this.kind === "one" ? 0 : (this.regions[server] ?? 0);
      if (!byRegion.has(region)) byRegion.set(region, server);
    }
    return [...byRegion.values()];
  }

  onSent(server: Address): void {
    const nowMs = this.context.now();
    const sinceMs = this.unansweredSinceMs.get(server) ?? nowMs;
    this.unansweredSinceMs.set(server, sinceMs);
    if (nowMs - sinceMs <= SILENT_MS_MAX) return;
    this.failedAtMs.set(server, nowMs);
    this.unansweredSinceMs.delete(server);
  }

  onReceipt(server: Address): void {
    this.unansweredSinceMs.delete(server);
  }
}
