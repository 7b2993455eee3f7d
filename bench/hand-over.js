import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";

const MEASURED_MS = 3000;
/** Each thread's word has a cache line to itself. The next word counts its turns. */
const STRIDE = 16;
const PASS_ON = `
  const { workerData: { words, own, next }, parentPort } = require("node:worker_threads");
  parentPort.postMessage("ready");
  for (;;) {
    Atomics.wait(words, own, 0);
    Atomics.store(words, own, 0);
    words[own + 1]++;
    Atomics.store(words, next, 1);
    Atomics.notify(words, next);
  }`;

/**
 * The limit of a layout with a thread for each actor: how many times a second so many bare threads can hand a message
 * to the next in a ring. Each sleeps until its turn, as a host does, and does no other work.
 */
export async function handOverRate(threadCount) {
  const words = new Int32Array(new SharedArrayBuffer(4 * STRIDE * threadCount));
  const workers = Array.from({ length: threadCount }, (_, index) => {
    const workerData = { words, own: STRIDE * index, next: STRIDE * ((index + 1) % threadCount) };
    return new Worker(PASS_ON, { eval: true, workerData });
  });
  try {
    await Promise.all(workers.map((worker) => once(worker, "message")));
    Atomics.store(words, 0, 1);
    Atomics.notify(words, 0);
    await sleep(MEASURED_MS / 3);
    const [laps, startMs] = [words[1], performance.now()];
    await sleep(MEASURED_MS);
    return (1000 * threadCount * (words[1] - laps)) / (performance.now() - startMs);
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
