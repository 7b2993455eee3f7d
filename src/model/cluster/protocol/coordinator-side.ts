import type { Role, Value, WriteId } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { Key, Operation } from "../../workload/operation.js";
import type { View } from "../configuration/views.js";
import type { RingHistory } from "../placement/ring-history.js";
import type { ProtocolContext } from "./protocol-context.js";

/** A read or a write of one key, as its coordinator sees it. */
export interface RoutedRequest {
  readonly key: Key;
  /** Identifies the key's set of replicas: its range of the ring, or its shard. */
  readonly group: number;
  readonly replicas: readonly Address[];
  /** The value being written. Null for a read. */
  readonly value: Value | null;
  /** 0 unless it is a scan. */
  readonly scanLength: number;
  /** True once it has succeeded or failed. */
  readonly isDone: boolean;
  /** @internal A protocol may set it when it routes a write. Every retry then carries the same one. */
  writeId: WriteId | null;
  /** @internal */
  readonly operation?: Operation;
}

export interface ReplicaAnswer {
  readonly server: Address;
  readonly value: Value | null;
  /** Whether the replica sent only a digest, which tells one value from another but cannot be returned or written. */
  readonly isDigest?: boolean;
}

/** The request's result, or another round of attempts, which writes a value if it has one and otherwise reads. */
export type Decision = { readonly value: Value | null } | { readonly route: Route; readonly write?: Value };

/** Whom to ask, and what their answers mean. Selection, rate control, hedges, timeouts and retries follow from it. */
export interface Route {
  /**
   * `policy`: the client's policy chooses `needed` of the candidates, and a retry or a hedge goes to another.
   * `first`: the first candidate is asked, and is asked again by a retry or a hedge.
   * `all`: every candidate is asked at once, and nothing is retried.
   */
  readonly ask: "policy" | "first" | "all";
  /** How many different servers must answer. It is 1 for `first`. */
  readonly needed: number;
  /** For `all`, in place of `needed`: whether answers from these servers are enough. More servers must never be less. */
  isEnough?(servers: readonly Address[]): boolean;
  /** For a read: one replica is asked for the value, and the others for a digest. A hedge asks for the value if none has come. */
  readonly asksForDigests?: boolean;
  /** @internal The server that is asked coordinates the request. */
  readonly isToCoordinator?: boolean;
  /** @internal Called before an attempt fails because its server stepped down while it held the write. */
  onInterrupted?(): void;
  /**
   * The servers that may be asked now. For `policy`, leave out those in `tried`. If there are none, an attempt waits
   * until it times out, and this is called again whenever the coordinator hears news.
   */
  candidates(request: RoutedRequest, tried: readonly Address[]): readonly Address[];
  /** Called once enough have answered. Without it, the result is the newest value among the answers. */
  decide?(request: RoutedRequest, answers: readonly ReplicaAnswer[]): Decision;
}

/** The part of a protocol that runs wherever requests are coordinated. */
export interface CoordinatorSide<Message = unknown> {
  read(request: RoutedRequest): Route;
  write(request: RoutedRequest): Route;
  /** For the consistency check's last read of each key, once every fault is undone. Default: as for any read. */
  readBack?(request: RoutedRequest): Route;
  onMessage?(from: Address, message: Message): void;
  /** Called with each group's first view, and with each newer one that it hears of. */
  onView?(view: View): void;
  /** A server replied, whatever it said. */
  onHeard?(server: Address): void;
  /** @internal A server said who leads a group: in answer to a health check, when it refused a request, or of its own accord. */
  onRole?(server: Address, role: Role): void;
  onTimeout?(server: Address, group: number, sentAtMs: number): void;
  /** A server that was sent a request's write along with all the others rejected it, or did not answer in time. */
  onMissed?(server: Address, key: Key, value: Value): void;
  /** @internal A request has ended, and some server that was sent it never answered. `answeredBy` is null if it failed. */
  onUnanswered?(request: RoutedRequest, answeredBy: Address | null): void;
}

export interface CoordinatorContext<Message = unknown> extends ProtocolContext<Message> {
  /** The servers that are about to stop or have stopped on purpose, as service discovery would tell a client. */
  draining(): readonly Address[];
  /** How many of this coordinator's requests to the server have neither been answered nor timed out. */
  outstanding(server: Address): number;
  /** Call when a group's first candidate has changed. What waits on the old one is retried at the new one now. */
  reroute(group: number): void;
  /** Sends a write to one replica, outside any request. `onEnded` is told whether it was acknowledged in time. */
  deliver(server: Address, key: Key, value: Value, onEnded: (wasAcknowledged: boolean) => void): void;
  /** @internal */
  readonly ring: RingHistory;
}

export function isAnswered({ needed, isEnough }: Route, answers: readonly ReplicaAnswer[]): boolean {
  return isEnough === undefined ? answers.length >= needed : isEnough(answers.map(({ server }) => server));
}

export function without(servers: readonly Address[], excluded: readonly Address[]): readonly Address[] {
  return excluded.length === 0 ? servers : servers.filter((server) => !excluded.includes(server));
}

/** Reads from this one server. They still pass through the policy, so rate control applies and its estimates stay true. */
export function routeTo(server: Address): Route {
  const only = [server];
  return { ask: "policy", needed: 1, candidates: (_request, tried) => without(only, tried) };
}
