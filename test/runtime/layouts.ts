import { Agent } from "../../src/runtime/nats/agent.js";
import { startBroker } from "../../src/runtime/nats/broker.js";
import { Bus } from "../../src/runtime/nats/bus.js";
import { Fleet } from "../../src/runtime/nats/fleet.js";
import { NatsLauncher } from "../../src/runtime/nats/nats-launcher.js";
import { ThreadLauncher } from "../../src/runtime/threads/thread-launcher.js";
import { WallRuntime } from "../../src/runtime/wall-runtime.js";
import { NO_NATS } from "../support/nats.js";

const threads = (setup, ...rest) => new WallRuntime(setup, new ThreadLauncher(setup), ...rest);

async function processes(setup, ...rest) {
  const fleet = await Fleet.open(undefined, { count: 0, labels: [], signal: new AbortController().signal });
  return new WallRuntime(setup, new NatsLauncher(setup, fleet, [0, 0, 0]), ...rest);
}

/** The first agent runs a host of two actors as its own thread, and the second runs the other host as a process. */
async function agents(setup, ...rest) {
  const broker = await startBroker();
  const bus = await Bus.connect(broker.access, "agents");
  const options = { cores: 1, labels: [], allowCode: true, isPrivate: false, log() {} };
  for (const name of ["one", "two"]) new Agent(bus, broker.access, { ...options, name });
  await bus.flush();
  const wanted = { count: 2, labels: [], waitWallMs: 30_000, signal: new AbortController().signal, log() {} };
  const runtime = new WallRuntime(
    setup,
    new NatsLauncher(setup, await Fleet.open(broker.access, wanted), [0, 1]),
    ...rest,
  );
  const stop = runtime.stop.bind(runtime);
  runtime.stop = async () => {
    await stop();
    await bus.close();
    await broker.stop();
  };
  return runtime;
}

/** The ways in which three actors can run on the wall clock. */
export const WALL_LAYOUTS = [
  { name: "a thread each", placement: [0, 1, 2], create: threads, alone: true },
  { name: "shared threads", placement: [0, 1, 0], create: threads },
  { name: "a thread each and the plain clock", placement: [0, 1, 2], create: threads, alone: true, isPlain: true },
  { name: "a process each", placement: [0, 1, 2], create: processes, alone: true },
  { name: "shared processes", placement: [0, 1, 0], create: processes },
  { name: "two agents", placement: [0, 1, 0], create: agents },
  { name: "a process each and the plain clock", placement: [0, 1, 2], create: processes, alone: true, isPlain: true },
].filter(({ create }) => !NO_NATS || create === threads);
