import type { Address } from "../../model/actor/actor.js";
import type { ApplicationMeter } from "./application-meter.js";
import { APPLICATION_AFFINITY } from "./batch-sender.js";
import type { Dispatcher } from "./dispatcher.js";
import type { Port } from "./port.js";
import type { ServerNode } from "./server-node.js";

/** Makes a server's port do what its socket would, under the faults between that server and the application. */
export function followFaults(port: Port, service: ServerNode, dispatcher: Dispatcher, meter: ApplicationMeter): void {
  const { node, topology, mode } = service;
  let { crashes, lastFollowed } = node;
  topology.onChange(() => {
    const client = dispatcher.clientFor(APPLICATION_AFFINITY);
    // Nothing crosses a partition, not even the news that a connection has closed.
    const isCut = client === undefined || topology.isCut(client, node.address);
    const isPaused = [client, node.address].some((actor) => topology.isPaused(actor as Address));
    const whileRunning = node.handover !== undefined ? "handingOver" : isPaused ? "paused" : "up";
    const state = isCut ? "cut" : node.phase !== "running" ? "down" : whileRunning;
    if (
      state !== port.state &&
      state !== "up" &&
      node.isPrimary &&
      topology.elected[node.shard]?.primary === node.address
    )
      meter.onBlocked(node.shard, state === "down");
    // A sentinel drops the clients of each server that it gives a new primary, so that they ask it again.
    const wasReconfigured = mode !== "cluster" && node.lastFollowed !== lastFollowed;
    if (!isCut) {
      if (state !== "down" && (node.crashes > crashes || wasReconfigured)) port.reset();
      ({ crashes, lastFollowed } = node);
    }
    port.setState(state);
  });
}
