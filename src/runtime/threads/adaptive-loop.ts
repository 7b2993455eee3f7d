import { decodeHostInput } from "../../wire/generated/codec.js";
import { monotonicMs } from "../clock.js";
import type { Host } from "../host.js";
import { BLOCKED_RETRY_WALL_MS } from "../host-loop.js";
import type { Inbox } from "../inbox.js";
import type { HostClock } from "./host-clock.js";

/** Runs a host on the shared adaptive clock until it is told to stop. It blocks its thread throughout. */
export function runAdaptiveLoop(host: Host, inbox: Inbox, clock: HostClock): void {
  while (takeTurn(host, inbox, clock));
}

/** Returns false once the host has stopped. */
function takeTurn(host: Host, inbox: Inbox, clock: HostClock): boolean {
  clock.beforeReadingInbox();
  for (let record = inbox.read(); record !== undefined; record = inbox.read()) {
    host.accept(decodeHostInput(record));
    if (host.stopped) return false;
  }
  host.turn();
  const wallMs = monotonicMs();
  const heartbeatWallMs = host.heartbeat(wallMs);
  const { outbox } = host;
  host.queue.dropCancelled();
  if (outbox.isEmpty) clock.waitForTurn(host.nextDeadlineMs, heartbeatWallMs);
  else {
    // The packets that are stuck hold the clock at the present, and the host sleeps so that their receiver can run.
    clock.waitForTurn(host.nowMs, wallMs);
    inbox.sleep(BLOCKED_RETRY_WALL_MS);
  }
  return true;
}
