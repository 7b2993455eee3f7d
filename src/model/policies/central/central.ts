import type { Address } from "../../actor/actor.js";
import type { Options, ValuesOf } from "../options.js";

/** A read that is waiting at the scheduler. */
export interface HeldRead {
  readonly releasedAtMs: number;
  readonly workMs: number;
}

/** The reads of one window that share their replicas, in order of arrival. */
export interface HeldGroup<Read extends HeldRead> {
  readonly replicas: readonly Address[];
  readonly reads: readonly Read[];
}

/** The servers' queues, as the scheduler adds to them. */
export interface Schedule<Read extends HeldRead> {
  /** Never before now, and infinite for a server that is down. */
  finishAtMs(server: Address): number;
  /** Sends the read, behind those assigned before it. */
  assign(read: Read, server: Address): void;
}

/** A policy with no say in the clients. They send every read to one scheduler, which assigns them a window at a time. */
export interface CentralDefinition<Declared extends Options = Options> {
  readonly about: string;
  /** One of them is `window`, the time between two rounds. */
  readonly options: Declared;
  readonly readsBoard: true;
  readonly rateControl?: undefined;
  readonly feedback?: undefined;
  readonly createServerSide?: undefined;
  schedule<Read extends HeldRead>(
    options: ValuesOf<Declared>,
    groups: ReadonlyArray<HeldGroup<Read>>,
    planned: Schedule<Read>,
  ): void;
}

export function defineCentral<Declared extends Options>(
  definition: Omit<CentralDefinition<Declared>, "readsBoard">,
): CentralDefinition<Declared> {
  return { ...definition, readsBoard: true };
}
