import type { Address } from "../../actor/actor.js";
import { actorCountOf } from "../names.js";
import type { ClusterSettings } from "../settings.js";

// Whoever sends requests, a client or the scheduler, keeps running totals of what it has assigned to each server.
// The server keeps how far each sender's totals had got in the last request to arrive. The gap is in transit.

export const SERVER_CELL = { running: 0, waiting: 1, meanServiceMs: 2, freeAtMs: 3, largeRequests: 4, bornAtMs: 5 };
const SERVER_CELLS = Object.keys(SERVER_CELL).length;

/** Offsets from `totalsCell` and `arrivedCell`. Only a sender has the last. */
export const TOTAL = { workMs: 0, largeRequests: 1, sentAtMs: 2 };

/** In a sender's row. */
export const totalsCell = (server: Address): number => 3 * server;

/** In a server's row. Senders count from 0. */
export const arrivedCell = (sender: number): number => SERVER_CELLS + 2 * sender;

/** How many cells each actor has, and who reads them. Null if nobody does. */
export function boardLayoutOf(settings: ClusterSettings): { widths: number[]; readers: Address[] } | null {
  if (!settings.usesBoard) return null;
  const serverCount = settings.servers.count;
  const actors = Array.from({ length: actorCountOf(settings) }, (_, actor) => actor);
  const senders = actors.slice(serverCount);
  return {
    widths: actors.map((actor) => (actor < serverCount ? arrivedCell(senders.length) : totalsCell(serverCount))),
    readers: settings.hasScheduler ? senders.slice(-1) : senders,
  };
}
