import { tailrace as wire } from "#wire";
import { Fifo } from "../../model/actor/fifo.js";
import { decodeHostInput } from "../../wire/generated/codec.js";
import type { Host } from "../host.js";
import { BLOCKED_RETRY_WALL_MS } from "../host-loop.js";
import type { Inbox } from "../inbox.js";
import { hostCountOf } from "../launcher.js";
import type { HostClock } from "./host-clock.js";

/** Long turns make large batches, and short ones let the other hosts go on sooner. */
const EVENTS_PER_TURN_MAX = 128;
/** Each heartbeat is a sample with every actor's counters, which the controller must merge. A large run sends fewer. */
const HEARTBEAT_WALL_MS = { perHost: 100, perActor: 4, max: 2500 };
const NEVER = Number.POSITIVE_INFINITY;

/** The turns of a host on the shared adaptive clock. */
export class AdaptiveLoop {
  private readonly commands = new Fifo<wire.Command>();
  private readonly heartbeatWallMs: number;
  private nextHeartbeatWallMs = 0;
  private isStopping = false;

  constructor(
    private readonly host: Host,
    private readonly inbox: Inbox,
    private readonly clock: HostClock,
    setup: wire.HostSetup,
  ) {
    const { perHost, perActor, max } = HEARTBEAT_WALL_MS;
    this.heartbeatWallMs = Math.min(max, perHost * hostCountOf(setup) + perActor * setup.placement.length);
  }

  /** Returns false once the host has been told to stop. */
  takeTurn(): boolean {
    const { host, inbox, clock } = this;
    for (let record = inbox.read(); record !== undefined; record = inbox.read()) {
      const input = decodeHostInput(record);
      if (input.command === null) host.accept(input);
      else this.queueCommand(wire.Command.decode(input.command));
    }
    if (clock.commandMs < NEVER && !this.runCommands()) return false;
    host.turn(EVENTS_PER_TURN_MAX);
    const { wallMs } = clock;
    if (wallMs >= this.nextHeartbeatWallMs)
      this.nextHeartbeatWallMs = Math.max(host.heartbeat(wallMs), wallMs + this.heartbeatWallMs);
    if (host.outbox.isEmpty) {
      host.queue.dropCancelled();
      clock.endTurn(host.nextDeadlineMs, this.nextHeartbeatWallMs);
    } else {
      // The host's row stays where it is until all its packets are handed over. It sleeps so that their receiver can run.
      inbox.sleep(BLOCKED_RETRY_WALL_MS);
      clock.noteWallTime();
    }
    return true;
  }

  private queueCommand(command: wire.Command): void {
    this.commands.push(command);
    this.clock.commandMs = (this.commands.peek() as wire.Command).atMs;
    this.isStopping ||= command.stop;
  }

  /** Runs the commands that no event is due before. Returns false once the host has stopped. */
  private runCommands(): boolean {
    const { host, clock, commands } = this;
    while (commands.size > 0 && !host.stopped) {
      host.queue.dropCancelled();
      const isEventFirst = host.nextDeadlineMs <= clock.beforeCommandMs;
      // A stop does not wait for its time, because a host that has hung would hold the clock before it for ever.
      if (!this.isStopping && (isEventFirst || clock.commandMs > clock.readingMs)) break;
      const command = commands.shift() as wire.Command;
      clock.moveTo(Math.min(command.atMs, host.nextDeadlineMs));
      // Other hosts may have passed an earlier moment, so the actor cannot act as of one.
      if (command.toActor?.atMs) command.toActor.atMs = clock.nowMs();
      host.handleCommand(command);
      clock.commandMs = commands.peek()?.atMs ?? NEVER;
    }
    return !host.stopped;
  }
}
