import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { tailrace as wire } from "#wire";
import { SharedCounterStore } from "../../metrics/counter-store.js";
import { Inbox } from "../inbox.js";
import { serveHost } from "../serve-host.js";
import type { ThreadData } from "./thread-launcher.js";

const data = workerData as ThreadData;
const inboxes = data.inboxes.map((memory) => new Inbox(memory));

await serveHost({
  index: data.index,
  setup: wire.HostSetup.decode(data.setup),
  standby: data.standby,
  port: parentPort as MessagePort,
  inbox: inboxes[data.index] as Inbox,
  counterStore: new SharedCounterStore(data.counterStore),
  board: data.board,
  sendBatch: (host, batch) => (inboxes[host] as Inbox).tryWrite(data.writer, batch),
});
