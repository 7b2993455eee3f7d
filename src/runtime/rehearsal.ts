import { tailrace as wire } from "#wire";
import { SharedCounterStore } from "../metrics/counter-store.js";
import type { Program } from "../model/actor/actor.js";
import { encodeControl } from "../wire/control.js";
import { monotonicMs, WallClock } from "./clock.js";
import { Host } from "./host.js";
import { allocateBoard } from "./host-board.js";
import { step } from "./host-loop.js";
import { INBOX_BYTES, Inbox } from "./inbox.js";

/** The first round shows the compiler what varies from one cluster to the next, before it has done much. */
const FIRST_ROUND_EVENTS = 2000;
/** The cost is that of the median stretch, which neither cold code nor a few interruptions move. */
const EVENTS_PER_STRETCH = 1000;
/** A round may be shorter than a sample, and code that has never seen one is discarded at the first. */
const SAMPLING_HASTE = 8;

/** Kept alive: once the last object of a shape is collected, V8 drops the code compiled for it. */
const lastCast: Host[] = [];

/**
 * Plays the start of the run on throwaway hosts, through the same clock, inbox and loop as the real one, so
 * that the compiler has done its work before time zero. Returns the wall time that one event cost, or 0.
 */
export function rehearse(setup: wire.HostSetup, program: Program): number {
  if (setup.rehearsalEvents === 0) return 0;
  const hostCount = setup.placement.some((host) => host > 0) ? 2 : 1;
  // Decoded like the real one: an object of another shape would throw the compiled code away at time zero.
  const stage = wire.HostSetup.decode(encodeControl(wire.HostSetup, setup));
  if (stage.stateFolder !== "") stage.stateFolder = "";
  stage.sampleMs /= SAMPLING_HASTE;
  for (const [actor, host] of setup.placement.entries()) stage.placement[actor] = host % hostCount;
  const inboxes = Array.from({ length: hostCount }, () => Inbox.allocate(INBOX_BYTES));
  playRound(stage, program, inboxes, Math.min(FIRST_ROUND_EVENTS, setup.rehearsalEvents));
  // Building a cluster beside compiled code discards some of it, once. So that happens between these two, not at time zero.
  playRound(stage, program, inboxes, setup.rehearsalEvents / 2);
  const costsWallMs = playRound(stage, program, inboxes, setup.rehearsalEvents / 2).sort(
    (first, second) => first - second,
  );
  return costsWallMs[costsWallMs.length >> 1] ?? 0;
}

function playRound(setup: wire.HostSetup, program: Program, inboxes: readonly Inbox[], eventCount: number): number[] {
  const clock = new WallClock(monotonicMs(), setup.slowdown);
  const counterStore = SharedCounterStore.allocate(setup.placement.length);
  const board = allocateBoard(setup);
  const sendBatch = (host: number, batch: Uint8Array): boolean => (inboxes[host] as Inbox).tryWrite(1, batch);
  const report = (message: wire.HostReport.$Properties): void => void encodeControl(wire.HostReport, message);
  // Bound afresh each round, so that the compiler does not count on calling these very functions.
  const hosts = inboxes.map(
    (_, index) =>
      new Host({
        index,
        setup,
        program,
        clock,
        counterStore,
        board,
        sendBatch: sendBatch.bind(null),
        report: report.bind(null),
      }),
  );
  lastCast.splice(0, lastCast.length, ...hosts);
  for (const inbox of inboxes) inbox.reopen();
  for (const host of hosts) host.start(0);

  const costsWallMs: number[] = [];
  for (let events = 0; events < eventCount; events += EVENTS_PER_STRETCH) {
    const startWallMs = monotonicMs();
    if (!playStretch(hosts, inboxes, clock)) break;
    costsWallMs.push((monotonicMs() - startWallMs) / EVENTS_PER_STRETCH);
  }
  return costsWallMs;
}

/** Returns false if the actors ran out of things to do. */
function playStretch(hosts: readonly Host[], inboxes: readonly Inbox[], clock: WallClock): boolean {
  for (let events = 0; events < EVENTS_PER_STRETCH; ) {
    let nextMs = Number.POSITIVE_INFINITY;
    const before = events;
    for (let index = 0; index < hosts.length; index++) {
      const host = hosts[index] as Host;
      // Its own events go first, so that other hosts' packets come out of order, as they will.
      events += host.turn() + step(host, inboxes[index] as Inbox);
      nextMs = Math.min(nextMs, host.queue.nextDeadlineMs);
    }
    if (nextMs < Number.POSITIVE_INFINITY) clock.setTo(nextMs);
    else if (events === before) return false;
  }
  return true;
}
