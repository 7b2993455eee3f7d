import type { MessagePort } from "node:worker_threads";
import { tailrace as wire } from "#wire";
import { SharedCounterStore } from "../../metrics/counter-store.js";
import { encodeOutgoing } from "../../wire/generated/codec.js";
import { needsController } from "../dilation.js";
import { plainLoop } from "../host-loop.js";
import { Inbox } from "../inbox.js";
import type { SendBatch } from "../outbox.js";
import { type HostLoop, reporterOn, serveHost } from "../serve-host.js";
import { AdaptiveLoop } from "./adaptive-loop.js";
import { FileCounterStore } from "./file-counter-store.js";
import { type ClockUser, ELSEWHERE, HostClock } from "./host-clock.js";
import type { SharedClockMemory } from "./shared-clock.js";
import type { ThreadData } from "./thread-group.js";

/** The thread that a host on the adaptive clock runs in. */
export interface Carrier extends ClockUser {
  /** Takes the loop's turns until it has stopped, and waits for the clock between them. */
  run(loop: AdaptiveLoop, clock: HostClock): void | Promise<void>;
}

/** Runs one host of a `ThreadGroup`, whose owner has the other end of the port. */
export function serveHostOfGroup(port: MessagePort, data: ThreadData, carrier: Carrier): Promise<void> {
  const setup = wire.HostSetup.decode(data.setup);
  const inboxes = data.inboxes.map((memory) => memory && new Inbox(memory));
  const inbox = inboxes[data.index] as Inbox;
  const outgoing = new Inbox(data.outgoing);
  const report = reporterOn(port);
  const write: SendBatch = (host, batch, dueMs) =>
    inboxes[host]?.tryWrite(data.writer, batch) ??
    outgoing.tryWrite(data.writer, encodeOutgoing({ host, batch, dueMs, isCommand: false }));

  function adaptiveLoop(memory: SharedClockMemory): HostLoop {
    const clock = new HostClock(memory, data.index, carrier);
    return {
      clock,
      sendBatch(host, batch, dueMs): boolean {
        const isWritten = write(host, batch, dueMs);
        const receiver = inboxes[host] === undefined ? ELSEWHERE : host;
        if (isWritten) clock.onBatchWritten(receiver, dueMs);
        else clock.onInboxFull(receiver);
        return isWritten;
      },
      report: (message) => report({ ...message, holdsClock: clock.holdForReport(needsController(message)) }),
      onStart: (_start, atMs) => clock.moveTo(atMs),
      run(host): void | Promise<void> {
        clock.beginTurn();
        return carrier.run(new AdaptiveLoop(host, inbox, clock, setup), clock);
      },
    };
  }

  return serveHost(port, {
    index: data.index,
    setup,
    isReplacement: data.isReplacement,
    counterStore: data.counterStore
      ? new SharedCounterStore(data.counterStore, setup.pluginCounters)
      : new FileCounterStore(setup.pluginCounters),
    board: data.board,
    loop: data.clock ? adaptiveLoop(data.clock) : plainLoop(setup, inbox, write, report),
  });
}
