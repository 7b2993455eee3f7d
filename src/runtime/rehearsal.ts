import { tailrace as wire } from "#wire";
import type { Program } from "../actor/actor.js";
import { encode } from "../actor/encode.js";
import { SharedLedger } from "../metrics/ledger.js";
import { monotonicMs, WallClock } from "./clock.js";
import { Host } from "./host.js";
import { step } from "./host-loop.js";
import { Inbox } from "./inbox.js";

/** Several rounds, so that start-up paths are compiled too and the cost is measured on warm code. */
const ROUNDS = 4;
/** The cost is that of the quickest stretch, since other hosts are rehearsing on the same cores. */
const EVENTS_PER_STRETCH = 1000;
const INBOX_BYTES = 1 << 20;
/** So slow that even cold code is never behind. Idle time is skipped. */
const SLOWDOWN = 1e4;

/**
 * Plays the start of the run on throwaway hosts, through the same clock, inbox and loop as the real one, so
 * that the compiler has done its work before time zero. Returns the wall time that one event cost, or 0.
 */
export function rehearse(setup: wire.HostSetup, program: Program): number {
  if (setup.rehearsalEvents === 0) return 0;
  const hostCount = setup.placement.some((host) => host > 0) ? 2 : 1;
  const stage = new wire.HostSetup({ ...setup, placement: setup.placement.map((host) => host % hostCount) });
  const inboxes = Array.from({ length: hostCount }, () => Inbox.allocate(INBOX_BYTES));
  const costsWallMs = Array.from({ length: ROUNDS }, () => playRound(stage, program, inboxes));
  const costWallMs = Math.min(...costsWallMs);
  return Number.isFinite(costWallMs) ? costWallMs : 0;
}

function playRound(setup: wire.HostSetup, program: Program, inboxes: readonly Inbox[]): number {
  const clock = new WallClock(monotonicMs(), SLOWDOWN);
  const ledger = SharedLedger.allocate(setup.placement.length);
  const post = (host: number, batch: Uint8Array): boolean => (inboxes[host] as Inbox).tryWrite(1, batch);
  const report = (message: wire.HostReport.$Properties): void => void encode(wire.HostReport, message);
  const hosts = inboxes.map((_, index) => new Host({ index, setup, program, clock, ledger, post, report }));
  for (const inbox of inboxes) inbox.reopen();
  for (const host of hosts) host.start(0);

  let costWallMs = Number.POSITIVE_INFINITY;
  for (let events = 0; events < setup.rehearsalEvents / ROUNDS; events += EVENTS_PER_STRETCH) {
    const startWallMs = monotonicMs();
    if (!playStretch(hosts, inboxes, clock)) break;
    costWallMs = Math.min(costWallMs, (monotonicMs() - startWallMs) / EVENTS_PER_STRETCH);
  }
  return costWallMs;
}

/** Returns false if the actors ran out of things to do. */
function playStretch(hosts: readonly Host[], inboxes: readonly Inbox[], clock: WallClock): boolean {
  for (let events = 0; events < EVENTS_PER_STRETCH; ) {
    let nextMs = Number.POSITIVE_INFINITY;
    const before = events;
    for (let index = 0; index < hosts.length; index++) {
      const host = hosts[index] as Host;
      events += step(host, inboxes[index] as Inbox);
      nextMs = Math.min(nextMs, host.agenda.nextDeadlineMs);
    }
    if (events > before) continue;
    if (nextMs === Number.POSITIVE_INFINITY) return false;
    clock.skipTo(nextMs);
  }
  return true;
}
