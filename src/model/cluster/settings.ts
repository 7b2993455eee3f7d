import type { Address } from "../actor/actor.js";
import type { PolicySettings, QueueSettings } from "../policies/registry.js";
import type { ServiceSettings } from "../storage/service-time.js";
import type { StorageSettings } from "../storage/storage.js";
import type { WorkloadSettings } from "../workload/settings.js";
import type { HintSettings } from "./hints/settings.js";

export interface ReplicationSettings {
  readonly factor: number;
  /** How many replicas must answer a write, and on a ring a read. */
  readonly writeAcks: number;
  readonly readAcks: number;
  /** Tokens for each server of a ring. 0 for one each, evenly spaced. */
  readonly virtualNodes: number;
  /** Null on a ring. */
  readonly replicaSets: ReplicaSetSettings | null;
  readonly hints: HintSettings | null;
}

export interface ReplicaSetSettings {
  readonly shards: number;
  readonly readPreference: "primary" | "secondary" | "nearest" | Address;
  readonly readConcern: "linearizable" | "majority" | "local";
  /** For `nearest`: how much further than the closest a replica may be. */
  readonly latencyWindowMs: number;
  readonly heartbeatMs: number;
  readonly electionTimeoutMs: number;
  /** Each election timeout is lengthened at random by up to this share of itself. */
  readonly electionJitter: number;
  /** Applied entries that are kept for members that fall behind. */
  readonly logEntries: number;
}

export interface RetrySettings {
  /** The most attempts for one request, including the first. */
  readonly attempts: number;
  readonly onRejection: boolean;
  /** Whether a read that has tried every replica starts over. */
  readonly sameReplica: boolean;
  readonly backoff: { readonly baseMs: number; readonly maxMs: number };
  readonly budget: { readonly tokens: number; readonly earn: number } | null;
}

export type HedgeSettings = { readonly afterMs: number } | { readonly percentile: number };

/** The validated scenario, in the plain JSON that is sent to every actor. */
export interface ClusterSettings {
  readonly seed: number;
  readonly replication: ReplicationSettings;
  readonly servers: {
    readonly count: number;
    readonly slots: number;
    readonly queue: QueueSettings;
    readonly queueMax: number;
    readonly service: ServiceSettings;
    readonly feedbackWeight: number;
    readonly storage: StorageSettings | null;
    /** By address. Empty if there are no regions. */
    readonly regions: readonly number[];
  };
  readonly clients: {
    readonly count: number;
    readonly policy: PolicySettings;
    readonly timeoutMs: number | null;
    readonly retries: RetrySettings;
    readonly hedge: HedgeSettings | null;
    readonly ejection: { readonly after: number; readonly probeEveryMs: number } | null;
  };
  readonly workload: WorkloadSettings;
  readonly recordsHistory: boolean;
  /** Whether replicas report what they commit, so that the controller can compare their logs. */
  readonly checksReplicaLogs: boolean;
  readonly hasScheduler: boolean;
  /** Null if requests are not told apart by size. */
  readonly largeFromBytes: number | null;
  readonly measuresFeedback: boolean;
  /** Whether the policy or the diagnostics read the board of true server state. */
  readonly usesBoard: boolean;
  readonly mayChangePolicy: boolean;
}
