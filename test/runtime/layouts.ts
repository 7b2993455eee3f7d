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

/** The ways in which three actors can run on the wall clock. */
export const WALL_LAYOUTS = [
  { name: "a thread each", placement: [0, 1, 2], create: threads, alone: true },
  { name: "shared threads", placement: [0, 1, 0], create: threads },
  { name: "a thread each and the plain clock", placement: [0, 1, 2], create: threads, alone: true, isPlain: true },
  { name: "a process each", placement: [0, 1, 2], create: processes, alone: true },
  { name: "shared processes", placement: [0, 1, 0], create: processes },
  { name: "a process each and the plain clock", placement: [0, 1, 2], create: processes, alone: true, isPlain: true },
].filter(({ create }) => !NO_NATS || create === threads);
