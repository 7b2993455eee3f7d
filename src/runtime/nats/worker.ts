import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { tailrace as wire } from "#wire";
import { SharedCounterStore } from "../../metrics/counter-store.js";
import { encodeOutgoing } from "../../wire/generated/codec.js";
import { Inbox } from "../inbox.js";
import { serveHost } from "../serve-host.js";
import { FileCounterStore } from "./file-counter-store.js";

export interface WorkerData {
  index: number;
  standby: boolean;
  setup: Uint8Array;
  inbox: SharedArrayBuffer;
  /** Read by the thread that serves the connection. */
  outgoing: SharedArrayBuffer;
}

const SOLE_WRITER = 1;

const data = workerData as WorkerData;
const setup = wire.HostSetup.decode(data.setup);
const outgoing = new Inbox(data.outgoing);
// A fault kills only a process that has one actor.
const isAlone = setup.placement.filter((host) => host === data.index).length === 1;

await serveHost({
  index: data.index,
  setup,
  standby: data.standby,
  port: parentPort as MessagePort,
  inbox: new Inbox(data.inbox),
  counterStore: isAlone ? new FileCounterStore() : SharedCounterStore.allocate(setup.placement.length),
  board: undefined,
  sendBatch: (host, batch) => outgoing.tryWrite(SOLE_WRITER, encodeOutgoing({ host, batch })),
});
