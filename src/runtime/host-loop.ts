import { decodeHostInput } from "../wire/generated/codec.js";
import { monotonicMs, type WallClock } from "./clock.js";
import type { Host } from "./host.js";
import type { Inbox } from "./inbox.js";

/** The kernel wakes a sleeper about 70 µs late. A host wakes this much early, and spins the rest. */
const WAKE_EARLY_WALL_MS = 0.09;
const SLEEP_WALL_MS_MIN = 0.01;
/** How long to stand back when another host's inbox is full, or its lock is with a preempted thread. */
const BLOCKED_RETRY_WALL_MS = 0.02;
/** Reading the clock makes garbage until it is compiled, and looking at the inbox never does. */
const LOOKS_PER_CLOCK_READING = 64;
const INPUTS_PER_TURN_MAX = 64;

/** Reads the inbox, runs what is due, and returns how many things that was. */
export function step(host: Host, inbox: Inbox): number {
  let inputs = 0;
  while (inputs < INPUTS_PER_TURN_MAX) {
    const record = inbox.read();
    if (record === undefined) break;
    host.accept(decodeHostInput(record));
    if (host.stopped) return inputs;
    inputs++;
  }
  return inputs + host.turn();
}

/** Runs a host on the wall clock until it is told to stop. It blocks its thread throughout. */
export function runHostLoop(host: Host, inbox: Inbox, clock: WallClock, spins: boolean, onOverload: () => void): void {
  let overloadReported = false;
  while (!host.stopped) {
    if (step(host, inbox) === 0 && !host.stopped) waitForWork(host, inbox, clock, spins);
    if (host.lateness?.isOverloaded && !overloadReported) {
      overloadReported = true;
      onOverload();
    }
  }
}

/** Waits for the next deadline or the next input. It may return early. */
function waitForWork(host: Host, inbox: Inbox, clock: WallClock, spins: boolean): void {
  const untilWallMs = clock.wallMsAt(host.nextDeadlineMs);
  const sleepWallMs = untilWallMs - monotonicMs() - (spins ? WAKE_EARLY_WALL_MS : 0);
  if (sleepWallMs > (spins ? SLEEP_WALL_MS_MIN : 0)) {
    inbox.sleep(host.outbox.isEmpty ? sleepWallMs : Math.min(sleepWallMs, BLOCKED_RETRY_WALL_MS));
  } else if (host.outbox.isEmpty) {
    while (monotonicMs() < untilWallMs && staysEmpty(inbox));
  }
}

function staysEmpty(inbox: Inbox): boolean {
  for (let looks = 0; looks < LOOKS_PER_CLOCK_READING; looks++) if (!inbox.isEmpty) return false;
  return true;
}
