import { once } from "node:events";
import type { MessagePort } from "node:worker_threads";
import { tailrace as wire } from "#wire";
import { messageOf } from "../base/errors.js";
import { forEachCounter } from "../metrics/counter-list.js";
import { encodeControl } from "../wire/control.js";
import { Host, type HostParts, type Report } from "./host.js";
import { loadProgram } from "./load-program.js";

/** How a host keeps time and reaches the others. It differs between the plain and the adaptive clocks. */
export interface HostLoop extends Pick<HostParts, "clock" | "sendBatch" | "report"> {
  onStart(start: wire.Start, atMs: number): void;
  /** Runs a host that has built its actors, until it is told to stop. */
  run(host: Host): void | Promise<void>;
}

export interface HostWiring extends Pick<HostParts, "index" | "setup" | "counterStore" | "board"> {
  /** It replaces a killed host, so its actors start cold. */
  readonly isReplacement: boolean;
  readonly loop: HostLoop;
}

/**
 * Runs a wall-clock host from start to end. It tells its owner that it is ready, and then gets its start command on the
 * port. Later commands come through its inbox.
 */
export async function serveHost(port: MessagePort, { loop, isReplacement, ...parts }: HostWiring): Promise<void> {
  const { index, setup, counterStore } = parts;
  const tellOwner = reporterOn(port);
  try {
    const program = await loadProgram(setup);
    for (const [actor, host] of setup.placement.entries()) {
      if (host === index && !isReplacement) program.prepare?.(actor);
    }
    tellOwner({ ready: true });

    const command = wire.Command.decode((await once(port, "message"))[0]);
    const start = command.start as wire.Start;
    forEachCounter(start.counters, (actor, counter, total) => {
      counterStore.totalsOf(actor)[counter] = total;
    });
    loop.onStart(start, command.atMs);
    const host = new Host({
      ...parts,
      program,
      clock: loop.clock,
      sendBatch: loop.sendBatch,
      report: loop.report,
    });
    host.start(start.incarnation, start.conditions);
    await loop.run(host);
  } catch (error) {
    tellOwner({ failure: messageOf(error) });
  }
}

/** Reports are copied and not transferred, because detaching any buffer makes V8 discard all its typed-array code. */
export function reporterOn(port: MessagePort): Report {
  return (message) => port.postMessage(encodeControl(wire.HostReport, message));
}
