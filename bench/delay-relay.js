// A TCP relay that delays each direction, for kernels without netem: node delay-relay.js HOST PORT TO_PORT DELAY_MS
import { connect, createServer } from "node:net";

/** Node's timers are no finer than a millisecond, so the relay sleeps in slices, and reads its sockets between them. */
const SLICE_MS = 0.1;
const [host, port, toPort, delayMs] = process.argv.slice(2);
const neverNotified = new Int32Array(new SharedArrayBuffer(4));
const waiting = [];

function passOn() {
  Atomics.wait(neverNotified, 0, 0, Math.min(SLICE_MS, waiting[0].dueMs - performance.now()));
  while (waiting[0]?.dueMs <= performance.now()) {
    const { to, chunk } = waiting.shift();
    to.write(chunk);
  }
  if (waiting.length > 0) setImmediate(passOn);
}

function carry(from, to) {
  from.on("data", (chunk) => {
    if (waiting.push({ to, chunk, dueMs: performance.now() + Number(delayMs) }) === 1) setImmediate(passOn);
  });
  from.on("error", () => {}).on("close", () => to.destroy());
}

createServer({ noDelay: true }, (near) => {
  const far = connect({ host, port: Number(toPort), noDelay: true });
  carry(near, far);
  carry(far, near);
}).listen(Number(port), host);
