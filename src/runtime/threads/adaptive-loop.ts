import { tailrace as wire } from "#wire";
import { Fifo } from "../../model/actor/fifo.js";
import { decodeHostInput } from "../../wire/generated/codec.js";
import { monotonicMs } from "../clock.js";
import type { Host } from "../host.js";
import { BLOCKED_RETRY_WALL_MS } from "../host-loop.js";
import type { Inbox } from "../inbox.js";
import type { HostClock } from "./host-clock.js";

/** Long turns make large batches, and short ones let the other hosts go on sooner. */
const EVENTS_PER_TURN_MAX = 128;

/** Runs a host on the shared adaptive clock until it is told to stop. It blocks its thread throughout. */
export function runAdaptiveLoop(host: Host, inbox: Inbox, clock: HostClock): void {
  const commands = new Fifo<wire.Command>();
  clock.beginTurn();
  while (takeTurn(host, inbox, clock, commands));
}

/** Returns false once the host has stopped. */
function takeTurn(host: Host, inbox: Inbox, clock: HostClock, commands: Fifo<wire.Command>): boolean {
  let isStopping = false;
  for (let record = inbox.read(); record !== undefined; record = inbox.read()) {
    const input = decodeHostInput(record);
    if (input.command === null) host.accept(input);
    else {
      const command = wire.Command.decode(input.command);
      commands.push(command);
      isStopping ||= command.stop;
    }
  }
  // A stop does not wait for its time, because a host that has hung would hold the clock before it for ever.
  for (let command = commands.peek(); command !== undefined; command = commands.peek()) {
    host.queue.dropCancelled();
    if (!isStopping && (command.atMs > clock.readingMs || command.atMs >= host.nextDeadlineMs)) break;
    clock.moveTo(Math.min(command.atMs, host.nextDeadlineMs));
    if (command.toActor?.atMs) command.toActor.atMs = clock.nowMs();
    host.handleCommand(commands.shift() as wire.Command);
    if (host.stopped) return false;
  }
  clock.commandMs = commands.peek()?.atMs ?? Number.POSITIVE_INFINITY;
  host.turn(EVENTS_PER_TURN_MAX);
  // The host's row stays where it is until all its packets are handed over. It sleeps so that their receiver can run.
  const heartbeatWallMs = host.heartbeat(monotonicMs());
  if (!host.outbox.isEmpty) {
    inbox.sleep(BLOCKED_RETRY_WALL_MS);
    return true;
  }
  host.queue.dropCancelled();
  clock.waitForTurn(Math.min(host.nextDeadlineMs, clock.commandMs), heartbeatWallMs);
  return true;
}
