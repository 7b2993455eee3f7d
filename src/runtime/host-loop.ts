import type { tailrace as wire } from "#wire";
import { decodeHostInput } from "../wire/generated/codec.js";
import { monotonicMs, WallClock } from "./clock.js";
import type { Host, Report } from "./host.js";
import type { Inbox } from "./inbox.js";
import type { SendBatch } from "./outbox.js";
import type { HostLoop } from "./serve-host.js";
import { wakeEarlyWallMs } from "./timer-resolution.js";

/** How long a host sleeps when another host's inbox is full, or is locked by a preempted thread. */
export const BLOCKED_RETRY_WALL_MS = 0.02;
const SLEEP_WALL_MS_MIN = 0.01;
/** Reading the clock makes garbage until the code is optimized, and checking the inbox never does. */
const INBOX_CHECKS_PER_CLOCK_READING = 64;
const INPUTS_PER_TURN_MAX = 64;

/** Drives a host on the plain clock, which runs on whether or not the host keeps up. It blocks its thread throughout. */
export function plainLoop(setup: wire.HostSetup, inbox: Inbox, sendBatch: SendBatch, report: Report): HostLoop {
  const clock = new WallClock(0, setup.slowdown);
  return {
    clock,
    sendBatch,
    report,
    onStart({ originWallMs }): void {
      clock.originWallMs = originWallMs;
    },
    run(host): void {
      let hasReportedOverload = false;
      while (!host.stopped) {
        if (step(host, inbox) === 0 && !host.stopped) waitForWork(host, inbox, clock, setup.spins);
        if (host.lateness?.isOverloaded && !hasReportedOverload) {
          hasReportedOverload = true;
          report({ overloaded: true });
        }
      }
    },
  };
}

/** Reads the inbox and runs what is due. Returns how many inputs and events that was. */
function step(host: Host, inbox: Inbox): number {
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

/** Waits for the next deadline or the next input. It may return early. */
function waitForWork(host: Host, inbox: Inbox, clock: WallClock, spins: boolean): void {
  const untilWallMs = clock.wallMsAt(host.nextDeadlineMs);
  const sleepWallMs = untilWallMs - monotonicMs() - (spins ? wakeEarlyWallMs() : 0);
  if (sleepWallMs > (spins ? SLEEP_WALL_MS_MIN : 0)) {
    inbox.sleep(host.outbox.isEmpty ? sleepWallMs : Math.min(sleepWallMs, BLOCKED_RETRY_WALL_MS));
  } else if (host.outbox.isEmpty) {
    while (monotonicMs() < untilWallMs && staysEmpty(inbox));
  }
}

function staysEmpty(inbox: Inbox): boolean {
  for (let checks = 0; checks < INBOX_CHECKS_PER_CLOCK_READING; checks++) if (!inbox.isEmpty) return false;
  return true;
}
