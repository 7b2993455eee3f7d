import { encodePeerMessage, type PeerMessage, type Stored } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import type { Notification } from "../control.js";
import { packMessage } from "../messages.js";
import type { ReplicaSetSettings } from "../settings.js";
import type { ReplicaState } from "./replica-state.js";

/** Has a replicated write take its turn in one of the server's slots. */
export type WriteWorker = (primary: Address, write: Stored, onDone: () => void) => void;

/** One server's place in one replica set: what every role that it takes there works with. */
export class Seat {
  /** The other members, starting with the next in order. */
  readonly peers: readonly Address[];
  readonly majority: number;

  constructor(
    readonly context: ActorContext,
    readonly settings: ReplicaSetSettings,
    readonly shard: number,
    readonly members: readonly Address[],
    readonly state: ReplicaState,
  ) {
    const own = members.indexOf(context.self);
    this.peers = [...members.slice(own + 1), ...members.slice(0, own)];
    this.majority = Math.floor(members.length / 2) + 1;
  }

  send(to: Address, content: Partial<PeerMessage>): void {
    const { shard, state } = this;
    const { candidacy = null, ballot = null, append = null, chunk = null, progress = null, takeOver = false } = content;
    const term = content.term ?? state.term;
    const peer = encodePeerMessage({ shard, term, candidacy, ballot, append, chunk, progress, takeOver });
    this.context.send(to, packMessage({ peer }));
  }

  notify(kind: "election" | "demotion" | "caughtUp" | "snapshot"): void {
    this.context.notify({ kind, shard: this.shard, term: this.state.term } satisfies Notification);
  }
}
