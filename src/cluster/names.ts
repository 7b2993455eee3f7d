import type { Address } from "../actor/actor.js";

export interface Membership {
  readonly servers: { readonly count: number };
  readonly clients: { readonly count: number };
}

/** Servers take the first addresses, and clients the rest. */
export function nameOf({ servers }: Membership, address: Address): string {
  return address < servers.count ? `server-${address + 1}` : `client-${address - servers.count + 1}`;
}

export function addressOf({ servers, clients }: Membership, name: string): Address | undefined {
  const [, role, digits] = /^(server|client)-([1-9]\d*)$/.exec(name) ?? [];
  const index = Number(digits) - 1;
  if (role === "server" && index < servers.count) return index;
  if (role === "client" && index < clients.count) return servers.count + index;
  return undefined;
}
