import * as z from "zod";
import { figures } from "./figures-schema.js";

const number = z.number();

/** What the applications behind the Redis gateway saw. Each `atMs` and `untilMs` is scenario time, and every other time is real. */
export const gatewaySchema = z.object({
  mode: z.enum(["standalone", "cluster", "sentinel"]),
  /** The commands on data that got a reply. A transaction counts as one. */
  commands: number,
  /** Those replies that were errors, by their first word. */
  errors: z.record(z.string(), number),
  /** By a fault or a failover. */
  closedConnections: number,
  /** From reading a command to writing its reply. */
  latencyMs: figures,
  /** The part of that for which the adaptive clock was held. Null on the plain clock. */
  heldMs: figures.nullable(),
  /** Writes whose success reached an application, and that a failover then undid. */
  lostWrites: number,
  firstLostWrites: z.array(z.object({ atMs: number, command: z.string(), key: z.string() })),
  longestOutageMs: number,
  outages: z.array(
    z.object({
      shard: number,
      of: z.enum(["reads", "writes", "waits"]),
      atMs: number,
      untilMs: number,
      lengthMs: number,
      /** The commands that got an error meanwhile. */
      failed: number,
      /** False if some connection had been neither served again nor replaced when the run ended. */
      hasEnded: z.boolean(),
    }),
  ),
});

export type GatewayResult = z.output<typeof gatewaySchema>;
