import type { Address } from "../actor/actor.js";

export interface Membership {
  readonly servers: { readonly count: number };
  readonly clients: { readonly count: number };
  /** True under a central policy. */
  readonly hasScheduler?: boolean;
}

const SCHEDULER = "scheduler";

/** The scheduler's address. Servers come first, then clients, then the scheduler. */
export function schedulerOf({ servers, clients }: Membership): Address {
  return servers.count + clients.count;
}

export function actorCountOf(membership: Membership): number {
  return schedulerOf(membership) + (membership.hasScheduler ? 1 : 0);
}

export function nameOf(membership: Membership, address: Address): string {
  const { servers } = membership;
  if (address === schedulerOf(membership)) return SCHEDULER;
  return address < servers.count ? `server-${address + 1}` : `client-${address - servers.count + 1}`;
}

export function addressOf(membership: Membership, name: string): Address | undefined {
  const { servers, clients, hasScheduler } = membership;
  if (name === SCHEDULER && hasScheduler) return schedulerOf(membership);
  const [, role, digits] = /^(server|client)-([1-9]\d*)$/.exec(name) ?? [];
  const index = Number(digits) - 1;
  if (role === "server" && index < servers.count) return index;
  if (role === "client" && index < clients.count) return servers.count + index;
  return undefined;
}
