import type { PolicySettings, QueueSettings } from "../policies/registry.js";
import type { ServiceSettings } from "../storage/service-time.js";
import type { WorkloadSettings } from "../workload/settings.js";

/** A scenario as the actors see it: checked, in plain numbers, and fit to travel as JSON. */
export interface ClusterSettings {
  readonly seed: number;
  readonly replication: {
    readonly factor: number;
    /** How many replicas must answer a write. */
    readonly writeAcks: number;
  };
  readonly servers: {
    readonly count: number;
    readonly slots: number;
    readonly queue: QueueSettings;
    readonly queueMax: number;
    readonly service: ServiceSettings;
    readonly feedbackWeight: number;
  };
  readonly clients: {
    readonly count: number;
    readonly policy: PolicySettings;
    readonly timeoutMs: number | null;
    readonly readAttempts: number;
  };
  readonly workload: WorkloadSettings;
  readonly hasScheduler: boolean;
  /** Null if requests are not told apart by size. */
  readonly largeFromBytes: number | null;
  readonly probesFeedback: boolean;
  /** The policy reads the board, or the diagnostics do. */
  readonly usesBoard: boolean;
}
