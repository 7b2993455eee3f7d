import type { Program } from "../actor/actor.js";
import { BUILT_IN, type Catalogue, lookUpPolicy, lookUpQueue } from "../policies/registry.js";
import { Client } from "./client.js";
import { nameOf } from "./names.js";
import { Server } from "./server.js";
import type { ClusterSettings } from "./settings.js";

export function createProgram(settings: ClusterSettings, catalogue: Catalogue = BUILT_IN): Program {
  const policy = lookUpPolicy(settings.clients.policy, catalogue);
  const queue = lookUpQueue(settings.servers.queue, catalogue);
  return {
    nameOf: (address) => nameOf(settings, address),
    createActor: (context) =>
      context.self < settings.servers.count
        ? new Server(context, settings, policy, queue)
        : new Client(context, settings, policy),
  };
}
