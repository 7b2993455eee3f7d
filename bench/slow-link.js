import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Random } from "../dist/model/actor/random.js";
import { startBroker } from "../dist/runtime/nats/broker.js";
import { command, inScratchFolder, report } from "./harness.js";

const LINK_BYTES_PER_SECOND = 500_000;
const SLICE_BYTES = 10_000;
const TRACE_BYTES = 5_000_000;
const SENT_BYTES_MAX = 7_000_000;

/** One direction of a link. All connections share its rate, in the order that their bytes arrive. */
class Direction {
  bytes = 0;
  freeAtMs = 0;

  async carry(from, to) {
    for await (const chunk of from) {
      for (let start = 0; start < chunk.length; start += SLICE_BYTES) {
        const slice = chunk.subarray(start, start + SLICE_BYTES);
        const nowMs = performance.now();
        // A timer that fires a little late must not lower the rate.
        this.freeAtMs = Math.max(this.freeAtMs, nowMs - 5) + (1000 * slice.length) / LINK_BYTES_PER_SECOND;
        if (this.freeAtMs > nowMs) await sleep(this.freeAtMs - nowMs);
        this.bytes += slice.length;
        to.write(slice);
      }
    }
  }
}

/** A slow way to the broker on `port`. */
async function startLink(port) {
  const [up, down] = [new Direction(), new Direction()];
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: "127.0.0.1", noDelay: true });
    const hangUp = () => [near, far].map((socket) => socket.destroy());
    up.carry(near, far).then(hangUp, hangUp);
    down.carry(far, near).then(hangUp, hangUp);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { up, down, server, port: server.address().port };
}

/** 20,000 requests/s, with keys as long as Twitter's. */
function writeTrace(path) {
  const random = new Random(1);
  const lines = ["time_ms,key,size,op\n"];
  for (let bytes = 0; bytes < TRACE_BYTES; bytes += lines.at(-1).length) {
    const key = `user:${String(random.below(1e6)).padStart(32, "0")}`;
    lines.push(`${(lines.length / 20).toFixed(2)},${key},1000,${random.below(10) === 0 ? "set" : "get"}\n`);
  }
  writeFileSync(path, lines.join(""));
  return lines.length - 1;
}

/** Runs a command against one agent of two cores, with either the controller or the agent behind the link. */
async function throughLink(slowSide, args) {
  const broker = await startBroker();
  const brokerPort = Number(new URL(broker.access.url).port);
  const link = await startLink(brokerPort);
  const urlOf = (side) => `nats://${broker.access.token}@127.0.0.1:${side === slowSide ? link.port : brokerPort}`;
  const agent = spawn(process.execPath, ["bin/tailrace.js", "agent", "--cores", "2", "--nats", urlOf("agent")]);
  try {
    await once(agent.stderr, "data");
    const output = await command([...args, "--nats", urlOf("controller"), "--set", "runtime.agents=1"]);
    const sentBytes = (slowSide === "controller" ? link.up : link.down).bytes;
    return {
      output,
      sentBytes,
      summary: `${(sentBytes / 1e6).toFixed(2)} MB in ${output.processSeconds.toFixed(0)} s`,
    };
  } finally {
    agent.kill();
    await once(agent, "exit");
    link.server.close();
    await broker.stop();
  }
}

export function slowLink() {
  return inScratchFolder(async (folder) => {
    const [trace, file] = [join(folder, "trace.csv"), join(folder, "cluster.yaml")];
    const rows = writeTrace(trace);
    const scenario = { servers: { count: 3, service: "200us" }, clients: { count: 2 }, workload: { trace } };
    writeFileSync(file, JSON.stringify({ ...scenario, network: { delay: "2ms" } }));

    for (const side of ["controller", "agent"]) {
      const sweep = ["compare", file, "--clock", "virtual", "--vary", "servers.slots=4,8", "--seeds", 2];
      const { output, sentBytes, summary } = await throughLink(side, sweep);
      const runs = output.cells.flatMap((cell) => cell.runs).filter(({ status }) => status === "complete");
      const what = `with the ${side} behind 500 kB/s, four runs of a 5 MB trace send under 7 MB`;
      report(what, `${runs.length} runs, ${summary}`, runs.length === 4 && sentBytes < SENT_BYTES_MAX);
    }

    const { output, summary } = await throughLink("controller", ["run", file, "--runtime", "nats", "--hosts", 2]);
    const { status, requests, fidelity } = output;
    report(
      "a wall-clock run of that trace finishes",
      `${status} and ${fidelity.verdict}, ${requests.issued} of ${rows} requests, ${summary}`,
      status === "complete" && requests.issued === rows,
    );
  });
}
