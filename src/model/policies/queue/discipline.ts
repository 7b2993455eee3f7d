import type { Address } from "../../actor/actor.js";
import type { Key } from "../../workload/operation.js";
import type { Options, ValuesOf } from "../options.js";
import type { ServerContext } from "../policy.js";

/** A request that found every slot busy. */
export interface WaitingRequest {
  readonly client: Address;
  readonly key: Key;
  readonly action: "read" | "scan" | "write";
  /** When the workload issued the request, and when it reached this server. */
  readonly releasedAtMs: number;
  readonly arrivedAtMs: number;
  readonly sizeBytes: number;
  /** How long the server expects it to hold a slot, at normal speed. */
  readonly expectedMs: number;
}

/** The order in which a server takes its waiting requests. */
export interface Discipline {
  push(request: WaitingRequest): void;
  /** Removes and returns the request to serve next. Called only when at least one is waiting. */
  shift(): WaitingRequest | undefined;
}

export type QueueContext = Omit<ServerContext, "send" | "backlogMs">;

export interface QueueDefinition<Declared extends Options = Options> {
  readonly about?: string;
  readonly options?: Declared;
  create(options: ValuesOf<Declared>, server: QueueContext): Discipline;
}

/** Declares a queue discipline. It returns its argument, and exists to infer the types of the options. */
export function defineQueue<Declared extends Options = Record<never, never>>(
  definition: QueueDefinition<Declared>,
): QueueDefinition<Declared> {
  return definition;
}
