import type { Address } from "../../actor/actor.js";
import type { Options, ValuesOf } from "../options.js";

/** A read that is waiting at the scheduler. */
export interface HeldRead {
  readonly releasedAtMs: number;
  readonly workMs: number;
}

/** The reads of one window that have the same replicas, in order of arrival. */
export interface HeldGroup<Read extends HeldRead> {
  readonly replicas: readonly Address[];
  readonly reads: readonly Read[];
}

/** The schedule being built for one window. */
export interface Schedule<Read extends HeldRead> {
  /** When the server will finish the work assigned so far. Never before now, and infinite if it is down. */
  finishAtMs(server: Address): number;
  /** Sends the read to the server, after those already assigned to it. */
  assign(read: Read, server: Address): void;
}

/** A policy that runs in one scheduler. Clients send it every read, and it assigns them once per window. */
export interface CentralDefinition<Declared extends Options = Options> {
  readonly about: string;
  /** Must include `window`, the time between two rounds of assignment. */
  readonly options: Declared;
  readonly readsBoard: true;
  readonly rateControl?: undefined;
  readonly feedback?: undefined;
  readonly createServerSide?: undefined;
  schedule<Read extends HeldRead>(
    options: ValuesOf<Declared>,
    groups: ReadonlyArray<HeldGroup<Read>>,
    schedule: Schedule<Read>,
  ): void;
}

export function defineCentral<Declared extends Options>(
  definition: Omit<CentralDefinition<Declared>, "readsBoard">,
): CentralDefinition<Declared> {
  return { ...definition, readsBoard: true };
}
