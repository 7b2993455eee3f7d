// The entry point of a host's thread.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { serveHostOfGroup } from "./group-host.js";
import type { ThreadData } from "./thread-group.js";

const port = parentPort as MessagePort;
void serveHostOfGroup(port, workerData as ThreadData, {
  isShared: false,
  wakeOwner: () => port.postMessage(null),
  run(loop, clock): void {
    while (loop.takeTurn()) clock.waitForTurn();
  },
}).then(waitToBeTerminated);

/**
 * In Node 20, a thread that ends by itself waits for the compiler, which can be waiting for that same thread to collect
 * garbage, and then the process never exits. One that idles in its event loop can spin there on V8's own tasks.
 */
function waitToBeTerminated(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
}
