import type { Actor, Address, Program } from "../actor/actor.js";
import { BUILT_IN, type Catalogue, lookUpPolicy } from "../policies/registry.js";
import type { Caches } from "../storage/storage.js";
import { Client } from "./client/client.js";
import { nameOf, schedulerOf } from "./names.js";
import { Scheduler } from "./scheduler.js";
import { Server } from "./server/server.js";
import { warmCachesOf } from "./server/warm-cache.js";
import { type ClusterSettings, settingsOf } from "./settings.js";

export function createProgram(settings: ClusterSettings, catalogue: Catalogue = BUILT_IN): Program {
  const policy = lookUpPolicy(settings.clients.policy, catalogue);
  const warmCaches = new Map<Address, Caches | undefined>();
  return {
    nameOf: (address) => nameOf(settings, address),
    prepare(address): void {
      if (address < settings.servers.count)
        warmCaches.set(address, warmCachesOf(address, settingsOf(settings, address)));
    },
    createActor(context): Actor {
      if (context.self < settings.servers.count) {
        const cache = warmCaches.get(context.self);
        warmCaches.delete(context.self);
        return new Server(context, settingsOf(settings, context.self), catalogue, cache);
      }
      const { definition, options } = policy;
      return "schedule" in definition && context.self === schedulerOf(settings)
        ? new Scheduler(context, settings, definition, options)
        : new Client(context, settingsOf(settings, context.self), catalogue);
    },
  };
}
