import { tailrace as wire } from "#wire";
import { buildId } from "../../base/package-root.js";
import { pasteableCommand } from "../../base/pasteable-command.js";
import { monotonicMs } from "../clock.js";
import { FleetError } from "./access.js";
import { AgentLink } from "./agent-link.js";
import type { Bus } from "./bus.js";
import { isId, subjects } from "./subjects.js";

const DISCOVERY_WALL_MS = 500;

export interface AgentRequirements {
  /** `auto` takes every free agent, and none if the broker has none at all. */
  readonly count: number | "auto";
  readonly labels: readonly string[];
  readonly waitWallMs: number;
  readonly signal: AbortSignal;
  readonly log: (line: string) => void;
}

export async function discoverAgents(bus: Bus): Promise<wire.Offer[]> {
  // The wait is random, so that two runs that compete for agents do not keep colliding.
  const answers = await bus.ask(subjects.discovery, new Uint8Array(0), DISCOVERY_WALL_MS * (1 + Math.random() / 2));
  return answers.map((answer) => wire.Offer.decode(answer)).filter(({ id, cores }) => isId(id) && cores > 0);
}

/** Finds and claims agents, all at once or not at all, so that two runs cannot each hold half of what they need. */
export async function claimAgents(bus: Bus, run: string, wanted: AgentRequirements): Promise<AgentLink[]> {
  const giveUpAtMs = monotonicMs() + wanted.waitWallMs;
  let lastSaid = "";
  for (;;) {
    const offers = await discoverAgents(bus);
    wanted.signal.throwIfAborted();
    if (offers.length === 0 && wanted.count === "auto" && wanted.labels.length === 0 && bus.isUp) return [];

    const chosen = chooseAgents(offers, wanted);
    const links = await Promise.all((chosen ?? []).map((offer) => AgentLink.claim(bus, run, offer)));
    if (chosen !== undefined && links.every((link) => link !== undefined)) return links;
    await Promise.all(links.map((link) => link?.release()));

    const shortfall = describeShortfall(offers, wanted);
    if (monotonicMs() >= giveUpAtMs) {
      throw new FleetError(
        `Gave up waiting for ${shortfall} Start more with: ${pasteableCommand("agent", "--nats", bus.url)}`,
      );
    }
    if (shortfall !== lastSaid) wanted.log(`Waiting for ${shortfall}`);
    lastSaid = shortfall;
  }
}

const isUsable = ({ busy, version }: wire.Offer): boolean => !busy && version === buildId();

/** Picks agents to cover every label, then those with the most cores. Returns undefined if there are not enough. */
export function chooseAgents(
  offers: readonly wire.Offer[],
  { count, labels }: Pick<AgentRequirements, "count" | "labels">,
): wire.Offer[] | undefined {
  const free = offers
    .filter(isUsable)
    .sort((first, second) => second.cores - first.cores || first.name.localeCompare(second.name));
  const chosen = new Set<wire.Offer>();
  for (let missing = labels; missing.length > 0; ) {
    const gainOf = (offer: wire.Offer): number => missing.filter((label) => offer.labels.includes(label)).length;
    const [best] = free.toSorted((first, second) => gainOf(second) - gainOf(first));
    if (best === undefined || gainOf(best) === 0) return undefined;
    chosen.add(best);
    missing = missing.filter((label) => !best.labels.includes(label));
  }
  for (const offer of free) if (count === "auto" || chosen.size < count) chosen.add(offer);
  return chosen.size >= (count === "auto" ? 1 : count) ? [...chosen] : undefined;
}

function describeShortfall(offers: readonly wire.Offer[], { count, labels }: AgentRequirements): string {
  const free = offers.filter(isUsable);
  const missing = labels.filter((label) => !free.some((offer) => offer.labels.includes(label)));
  const busy = offers.filter((offer) => offer.busy).length;
  const otherVersions = offers.length - free.length - busy;
  const found = [
    `${free.length} free`,
    busy > 0 && `${busy} busy`,
    otherVersions > 0 && `${otherVersions} of another version or build than ${buildId()}`,
  ];
  const what = count === "auto" || count === 1 ? "an agent" : `${count} agents`;
  const labelNote = missing.length === 0 ? "" : ` No free agent has the label ${missing.join(", ")}.`;
  return `${what}: found ${found.filter(Boolean).join(", ")}.${labelNote}`;
}
