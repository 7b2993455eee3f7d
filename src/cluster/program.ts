import type { Program } from "../actor/actor.js";
import type { Policy } from "../policies/policy.js";
import { lookUpPolicy } from "../policies/registry.js";
import { Client } from "./client.js";
import { nameOf } from "./names.js";
import { Server } from "./server.js";
import type { ClusterSettings } from "./settings.js";

export function createProgram(
  settings: ClusterSettings,
  policy: Policy = lookUpPolicy(settings.clients.policy),
): Program {
  return {
    nameOf: (address) => nameOf(settings, address),
    createActor: (context) =>
      context.self < settings.servers.count
        ? new Server(context, settings, policy)
        : new Client(context, settings, policy),
  };
}
