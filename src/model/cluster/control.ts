import type { Address } from "../actor/actor.js";
import type { Outcome } from "../actor/metrics.js";
import type { PolicySettings } from "../policies/registry.js";
import type { Key } from "../workload/operation.js";
import type { ReplayRow } from "../workload/replay.js";
import type { Arrivals } from "../workload/settings.js";
import type { HintSettings } from "./hints/settings.js";

// What the controller and the actors say to each other, outside the emulated network. It is all plain JSON.

/** Holds for every actor until the next one comes, and through restarts. */
export interface RuntimeOverrides {
  /** By address: how many times as long its work takes. */
  readonly slow: Readonly<Record<Address, { readonly service: number; readonly disk: number }>>;
  readonly rejecting: readonly Address[];
  /** Reads go to this server wherever it is a replica. */
  readonly readsFrom: Address | null;
  /** The run is over but for its read-back, so clients start nothing and wait for nothing. */
  readonly isOver: boolean;
  /** Each is null until the scenario's own setting is changed. Editions of the policy count from 1. */
  readonly arrivals: Arrivals | null;
  readonly policy: (PolicySettings & { readonly generation: number }) | null;
  readonly hints: { readonly settings: HintSettings | null } | null;
}

export const NO_OVERRIDES: RuntimeOverrides = {
  slow: {},
  rejecting: [],
  readsFrom: null,
  isOver: false,
  arrivals: null,
  policy: null,
  hints: null,
};

/** A request from outside the workload. Content is base64. */
export interface ExternalRequest {
  readonly id: number;
  readonly kind: "read" | "update" | "delete";
  readonly key: string;
  readonly content?: string;
}

export type ActorCommand =
  | { readonly kind: "stepDown"; readonly shard: number; readonly successor: Address | null }
  | { readonly kind: "dropCache" }
  | { readonly kind: "readBack"; readonly keys: readonly Key[] }
  | { readonly kind: "rows"; readonly rows: readonly ReplayRow[]; readonly isLast: boolean }
  /** Their latency runs from `sentAtMs`, even if their client is paused. */
  | { readonly kind: "perform"; readonly sentAtMs: number; readonly requests: readonly ExternalRequest[] };

export type Notification =
  /** `election` and `demotion`: the sender became a primary, or stopped being one. */
  | { readonly kind: "election" | "demotion" | "caughtUp" | "snapshot"; readonly shard: number; readonly term: number }
  /** At the run's end: how much of its primary's log a member holds. */
  | { readonly kind: "position"; readonly shard: number; readonly term: number; readonly index: number }
  | { readonly kind: "hintsPaused" | "hintsResumed" | "readBack" }
  /** A client wants another batch of a trace's rows. */
  | { readonly kind: "needsRows" }
  /** The end of an errand. `content` is null unless a read found a value. */
  | { readonly kind: "performed"; readonly id: number; readonly outcome: Outcome; readonly content: string | null };
