import type { Address, Timer } from "../actor/actor.js";
import type { Random } from "../actor/random.js";
import type { Key } from "../workload/operation.js";
import type { Options, ValuesOf } from "./options.js";

/** What either side of a policy may do. Servers have the addresses from 0 to `serverCount - 1`. */
export interface PolicyContext {
  readonly self: Address;
  readonly serverCount: number;
  readonly clientCount: number;
  readonly random: Random;
  now(): number;
  every(periodMs: number, callback: () => void): Timer;
  /** Sends bytes to the policy's side in another actor, over the emulated network. */
  send(to: Address, bytes: Uint8Array): void;
}

export interface ClientContext extends PolicyContext {
  /** This client's requests at that server that have neither been answered nor timed out. */
  outstanding(server: Address): number;
}

export interface ServerContext extends PolicyContext {
  waiting(): number;
  running(): number;
}

/** What one reply told the client. */
export interface Observation {
  readonly server: Address;
  /** R: from sending the request to handling its reply. */
  readonly responseMs: number;
  /** Q: requests left waiting at the server. */
  readonly waiting: number;
  /** T */
  readonly serviceMs: number;
  readonly sojournMs: number;
  /** λ */
  readonly arrivalsPerMs: number;
  /** μ */
  readonly completionsPerMs: number;
  /** What the policy's server side attached, if anything. */
  readonly policyFeedback: Uint8Array | null;
}

/** A read that needs a replica. */
export interface Choice {
  readonly key: Key;
  /** Numbers the set of replicas. Keys that live together share it. */
  readonly group: number;
  /** In ring order. A retry leaves out those already tried. */
  readonly replicas: readonly Address[];
}

/** Orders a key's replicas, in one client. */
export interface Ranking {
  /** The lowest score wins. */
  score(server: Address, choice: Choice): number;
  /** The read went to this server, which rate control may have made other than the best. */
  onChosen?(server: Address, choice: Choice): void;
  /** Every reply that carries feedback, to reads and writes alike. */
  onReply?(observation: Observation): void;
  onMessage?(from: Address, bytes: Uint8Array): void;
}

/** The part of a ranking that runs in each server. */
export interface ServerSide {
  /** Attached to every reply. */
  feedback?(): Uint8Array;
  onMessage?(from: Address, bytes: Uint8Array): void;
}

/** May hold a read back, in one client. Writes have no choice of replica, and pass it by. */
export interface RateControl {
  /** The time from which a read may go to this server, if nothing changes meanwhile. */
  readyAtMs(server: Address): number;
  onSend(server: Address): void;
  onReply(observation: Observation): void;
}

export interface RankingDefinition<Declared extends Options = Options> {
  readonly about: string;
  readonly options: Declared;
  create(options: ValuesOf<Declared>, client: ClientContext): Ranking;
  createServerSide?(options: ValuesOf<Declared>, server: ServerContext): ServerSide;
}

export interface RateControlDefinition<Declared extends Options = Options> {
  readonly about: string;
  readonly options: Declared;
  create(options: ValuesOf<Declared>, client: ClientContext): RateControl;
}

export interface Policy {
  readonly ranking: RankingDefinition;
  readonly rateControl: RateControlDefinition | null;
  /** The options of both parts, and those that all policies share. */
  readonly options: ValuesOf<Options>;
}

export function defineRanking<Declared extends Options>(
  definition: RankingDefinition<Declared>,
): RankingDefinition<Declared> {
  return definition;
}

export function defineRateControl<Declared extends Options>(
  definition: RateControlDefinition<Declared>,
): RateControlDefinition<Declared> {
  return definition;
}

/** One step of an exponentially weighted average. `weight` is the share of the new sample. */
export function blend(average: number, sample: number, weight: number): number {
  return weight * sample + (1 - weight) * average;
}
