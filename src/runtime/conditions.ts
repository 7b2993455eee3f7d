import type { Address, Channel } from "../model/actor/actor.js";

/** Messages from any of these actors to any of those. */
export interface LinkSet {
  readonly from: readonly Address[];
  readonly to: readonly Address[];
}

export interface Degradation extends LinkSet {
  /** Null for every channel. */
  readonly channel: Channel | null;
  readonly delayMs: number;
  /** Up to this much more, drawn evenly. */
  readonly jitterMs: number;
  /** The chances that a message is lost, and that it comes twice. */
  readonly loss: number;
  readonly repeat: number;
}

/** All that faults have done and not undone. It is always sent whole, so a new host needs only the latest. */
export interface Conditions {
  /** For the board, since a killed actor cannot say so itself. */
  readonly down: readonly Address[];
  readonly paused: readonly Address[];
  readonly cuts: readonly LinkSet[];
  readonly degradations: readonly Degradation[];
  /** The measured run has ended. What follows, such as a read-back, may run as late as it likes. */
  readonly isOver: boolean;
  /** For the actors. The runtime does not read it. */
  readonly overrides: unknown;
}
