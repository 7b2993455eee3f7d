import { once } from "node:events";
import type { MessagePort } from "node:worker_threads";
import { tailrace as wire } from "#wire";
import { messageOf } from "../base/errors.js";
import type { CounterStore } from "../metrics/counter-store.js";
import { encodeControl } from "../wire/control.js";
import { WallClock } from "./clock.js";
import { inlineDeeply, restrainCompiler, touchSemiSpaces } from "./engine-tuning.js";
import { Host } from "./host.js";
import { runHostLoop } from "./host-loop.js";
import type { Inbox } from "./inbox.js";
import { loadProgram } from "./load-program.js";
import type { SendBatch } from "./outbox.js";
import { rehearse } from "./rehearsal.js";

export interface HostWiring {
  readonly index: number;
  readonly setup: wire.HostSetup;
  /** It is to replace a killed host, so its actors will not be in their first lives. */
  readonly standby: boolean;
  /** Reports leave through the port, and `start` arrives on it. Later commands come through the inbox. */
  readonly port: MessagePort;
  readonly inbox: Inbox;
  readonly counterStore: CounterStore;
  /** Undefined if hosts share no memory. */
  readonly board: SharedArrayBuffer | undefined;
  readonly sendBatch: SendBatch;
}

/** The whole life of a host's thread: warm up, say so, wait for the word, run. */
export async function serveHost(wiring: HostWiring): Promise<void> {
  const { index, setup, standby, port, inbox, counterStore, board, sendBatch } = wiring;
  // Copied and not transferred: detaching any buffer makes V8 discard, and then slow, all typed-array code.
  const report = (message: wire.HostReport.$Properties): void =>
    port.postMessage(encodeControl(wire.HostReport, message));
  // The thread lives until its owner terminates it. One that runs out of work waits for the compiler, which in
  // Node 20 can itself be waiting for that thread to collect garbage, and then the process never exits.
  port.on("message", () => {});
  try {
    if (!setup.stopsOptimizing) inlineDeeply();
    const program = await loadProgram(setup);
    touchSemiSpaces(setup.semiSpaceMb);
    const understudy = setup.rehearsalSettings === "" ? program : await loadProgram(setup, setup.rehearsalSettings);
    const eventCostWallMs = rehearse(setup, understudy);
    for (const [actor, host] of setup.placement.entries()) if (host === index && !standby) program.prepare?.(actor);
    report({ ready: { eventCostWallMs } });

    const [command] = (await once(port, "message")) as [Uint8Array];
    const start = wire.Command.decode(command).start as wire.Start;
    for (const { actor, totals } of start.counters as wire.Counters[]) counterStore.totalsOf(actor).set(totals);
    restrainCompiler(setup.stopsOptimizing);
    const clock = new WallClock(start.originWallMs, setup.slowdown);
    const host = new Host({ index, setup, program, clock, counterStore, board, sendBatch, report });
    host.start(start.incarnation, start.conditions);
    runHostLoop(host, inbox, clock, setup.spins, () => report({ overloaded: true }));
  } catch (error) {
    report({ failure: messageOf(error) });
  }
}
