import type { Actor, Address, Program } from "../actor/actor.js";
import { BUILT_IN, type Catalogue, lookUpPolicy } from "../policies/registry.js";
import type { Cache } from "../storage/cache/cache.js";
import { Client } from "./client/client.js";
import { nameOf, schedulerOf } from "./names.js";
import { Scheduler } from "./scheduler.js";
import { Server } from "./server/server.js";
import { warmCacheOf } from "./server/warm-cache.js";
import type { ClusterSettings } from "./settings.js";

export function createProgram(settings: ClusterSettings, catalogue: Catalogue = BUILT_IN): Program {
  const policy = lookUpPolicy(settings.clients.policy, catalogue);
  const warmCaches = new Map<Address, Cache | undefined>();
  return {
    nameOf: (address) => nameOf(settings, address),
    prepare(address): void {
      if (address < settings.servers.count) warmCaches.set(address, warmCacheOf(address, settings));
    },
    createActor(context): Actor {
      if (context.self < settings.servers.count) {
        const cache = warmCaches.get(context.self);
        warmCaches.delete(context.self);
        return new Server(context, settings, catalogue, cache);
      }
      const { definition, options } = policy;
      return "schedule" in definition && context.self === schedulerOf(settings)
        ? new Scheduler(context, settings, definition, options)
        : new Client(context, settings, catalogue);
    },
  };
}
