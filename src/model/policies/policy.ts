import type { Address, Timer } from "../actor/actor.js";
import type { Random } from "../actor/random.js";
import type { Key } from "../workload/operation.js";
import type { CentralDefinition } from "./central/central.js";
import type { Options, ValuesOf } from "./options.js";

/** What either side of a policy may do. Servers have the addresses from 0 to `serverCount - 1`. */
export interface PolicyContext {
  readonly self: Address;
  readonly serverCount: number;
  readonly clientCount: number;
  /** Requests that a server works on at once. */
  readonly slots: number;
  readonly replicationFactor: number;
  /** A request for a value of this size or more is large. Infinite if none is. */
  readonly largeFromBytes: number;
  readonly random: Random;
  now(): number;
  every(periodMs: number, callback: () => void): Timer;
  /** Sends bytes to the policy's side in another actor, over the emulated network. */
  send(to: Address, bytes: Uint8Array): void;
}

/** Each server as it really is at this moment. No real client could know this. */
export interface TrueState {
  isUp(server: Address): boolean;
  running(server: Address): number;
  waiting(server: Address): number;
  /** At the speed that it has now. */
  meanServiceMs(server: Address): number;
  /** When it will have done all the work assigned to it, that in transit included. Infinite if it is down. */
  finishAtMs(server: Address): number;
  /** Those in transit, waiting or in service. */
  largeRequests(server: Address): number;
  /** The read's mean service time at normal speed, from its true size. */
  workMs(choice: Choice): number;
  isLarge(choice: Choice): boolean;
}

export interface ClientContext extends PolicyContext {
  /** Only for a policy that sets `readsBoard`. */
  readonly board: TrueState;
  /** This client's requests at that server that have neither been answered nor timed out. */
  outstanding(server: Address): number;
}

export interface ServerContext extends PolicyContext {
  waiting(): number;
  running(): number;
  /** How long it expects to need for all that is waiting or in service. This goes by its true present speed. */
  backlogMs(): number;
}

/** What a policy's server side adds to every reply: each field's name and kind. */
export type FeedbackFields = Readonly<Record<string, "number" | "bytes">>;
export type FeedbackOf<Fields extends FeedbackFields> = {
  readonly [Name in keyof Fields]: { number: number; bytes: Uint8Array }[Fields[Name]];
};

/** What one reply told the client. */
export interface Observation<Fields extends FeedbackFields = FeedbackFields> {
  readonly server: Address;
  readonly key: Key;
  /** Of the value that was read or written. */
  readonly sizeBytes: number;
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
  /** The policy's own fields. */
  readonly feedback: FeedbackOf<Fields>;
}

/** A read that needs a replica. */
export interface Choice {
  readonly key: Key;
  /** 0 unless it is a scan. */
  readonly scanLength: number;
  /** What a trace says of its size. Only the board may go by it. */
  readonly sizeBytes?: number;
  /** Numbers the set of replicas. Keys that live together share it. */
  readonly group: number;
  /** In ring order. A retry leaves out those already tried. */
  readonly replicas: readonly Address[];
}

export interface Scorer {
  /** The lowest score wins. */
  score(server: Address, choice: Choice): number;
  pick?: undefined;
}

export interface Picker {
  /** Returns one of the replicas, from which those that rate control holds back are left out. */
  pick(choice: Choice): Address;
  score?: undefined;
}

interface Listener<Fields extends FeedbackFields> {
  /** The read went to this server, which rate control may have made other than the best. */
  onChosen?(server: Address, choice: Choice): void;
  /** Every reply that carries feedback, to reads and writes alike. */
  onReply?(observation: Observation<Fields>): void;
  /** A request was rejected or timed out, this long after it was sent. Neither comes to `onReply`. */
  onFailure?(server: Address, elapsedMs: number, cause: "rejected" | "timedOut"): void;
  onMessage?(from: Address, bytes: Uint8Array): void;
  /** The queue length that it believes the server has. Only the diagnostics ask. */
  estimateQueue?(server: Address): number;
}

/** Chooses among a key's replicas in one client, by scoring each or by picking one. */
export type Ranking<Fields extends FeedbackFields = FeedbackFields> = (Scorer | Picker) & Listener<Fields>;

/** The part of a policy that runs in each server. */
export interface ServerSide<Fields extends FeedbackFields = FeedbackFields> {
  /** Attached to every reply. */
  feedback?(): FeedbackOf<Fields>;
  /**
   * A client's request is done, `sojournMs` after it arrived. It held its slot for `serviceMs`, where one of its size
   * takes `expectedMs` on average at normal speed.
   */
  onServed?(sojournMs: number, serviceMs: number, expectedMs: number): void;
  onMessage?(from: Address, bytes: Uint8Array): void;
}

/** May hold a read back, in one client. Writes have no choice of replica, and pass it by. */
export interface RateControl {
  /** The time from which a read may go to this server, if nothing changes meanwhile. */
  readyAtMs(server: Address): number;
  onSend(server: Address): void;
  onReply(observation: Observation): void;
}

export type RateControlName = "none" | "c3" | "tars";

export interface PolicyDefinition<Declared extends Options = Options, Fields extends FeedbackFields = FeedbackFields> {
  readonly about?: string;
  readonly options?: Declared;
  readonly feedback?: Fields;
  /** The one that it has unless the scenario names another. Default: none. */
  readonly rateControl?: RateControlName;
  readonly readsBoard?: boolean;
  create(options: ValuesOf<Declared>, client: ClientContext): Ranking<NoInfer<Fields>>;
  createServerSide?(options: ValuesOf<Declared>, server: ServerContext): ServerSide<NoInfer<Fields>>;
}

export interface RateControlDefinition<Declared extends Options = Options> {
  readonly about: string;
  readonly options: Declared;
  create(options: ValuesOf<Declared>, client: ClientContext): RateControl;
}

export type AnyDefinition = PolicyDefinition | CentralDefinition;

/** A policy as a scenario chose it. */
export interface Policy<Definition = AnyDefinition> {
  readonly definition: Definition;
  readonly rateControl: RateControlDefinition | null;
  /** The options of both parts, and those that all policies share. */
  readonly options: ValuesOf<Options>;
}

/** Declares a policy. It changes nothing, and gives the options and feedback fields their types. */
export function definePolicy<
  Declared extends Options = Record<never, never>,
  const Fields extends FeedbackFields = Record<never, never>,
>(definition: PolicyDefinition<Declared, Fields>): PolicyDefinition<Declared, Fields> {
  return definition;
}

export function defineRateControl<Declared extends Options>(
  definition: RateControlDefinition<Declared>,
): RateControlDefinition<Declared> {
  return definition;
}

/** One step of an exponentially weighted average. `weight` is the share of the new sample. */
export function ewma(average: number, sample: number, weight: number): number {
  return weight * sample + (1 - weight) * average;
}
