export const OPERATION_KINDS = ["read", "update", "insert", "scan", "readModifyWrite", "delete", "multiGet"] as const;
export type OperationKind = (typeof OPERATION_KINDS)[number];

export const OUTCOMES = ["ok", "failed", "timedOut", "unfinished"] as const;
export type Outcome = (typeof OUTCOMES)[number];

export function isWriteKind(kind: OperationKind): boolean {
  return kind === "update" || kind === "insert" || kind === "delete" || kind === "readModifyWrite";
}

export const NO_SERVER = -1;

const HINT_COUNTERS = [
  "hintsNoted",
  "hintsCollapsed",
  "hintsSent",
  "hintBatches",
  "hintBytes",
  "hintsReceived",
  "hintsApplied",
  "hintsShed",
  "hintBusyMs",
] as const;

/** The running totals that every actor has. They outlive a crash. */
export const COUNTERS = [
  "issued",
  "ok",
  "failed",
  "timedOut",
  // These cover only the window of the summary figures.
  ...OPERATION_KINDS,
  "okInWindow",
  "busyMs",
  "waitingInWindowMs",
  "waitingMax",
  // Clients.
  "retries",
  "backlogged",
  "shed",
  "notFound",
  "insertsTaken",
  "missedArrivals",
  "readBytes",
  "writtenBytes",
  "retriesDenied",
  "hedges",
  "hedgesWon",
  "wastedServiceMs",
  "repairs",
  "redirects",
  "starvedRows",
  // Servers.
  "served",
  "rejected",
  // Requests in service and in the queue, summed over time.
  "runningMs",
  "waitingMs",
  "rolledBack",
  // Storage. The first two count all work, and the next two that for clients alone.
  "cacheHits",
  "cacheMisses",
  "requestHits",
  "requestMisses",
  "cacheByteMs",
  "diskReads",
  "diskBusyMs",
  ...HINT_COUNTERS,
] as const;
export type CounterName = (typeof COUNTERS)[number];

export const CLIENT_TOTALS = [
  ...["retries", "backlogged", "shed", "notFound", "readBytes", "writtenBytes"],
  ...["retriesDenied", "hedges", "hedgesWon", "wastedServiceMs", "repairs", "redirects"],
] as const;

/** Each counter's position. The hot path passes these instead of names. */
export const Counter = Object.fromEntries(COUNTERS.map((name, index) => [name, index])) as Readonly<
  Record<CounterName, number>
>;

/** A request that has ended, and where its time went. The parts add up to its latency. */
export interface CompletedRequest {
  readonly kind: OperationKind;
  readonly key: number | string;
  readonly replicas: readonly number[];
  readonly startMs: number;
  /** Of its value, or of the largest of a multi-get. */
  readonly sizeBytes: number;
  /** The server that it waited longest for, or `NO_SERVER` if it never left its client. */
  readonly server: number;
  readonly backlogMs: number;
  readonly networkMs: number;
  readonly queueMs: number;
  readonly serviceMs: number;
  readonly diskMs: number;
  /** Waiting for other replicas to take a write. */
  readonly replicationMs: number;
  /** Attempts that timed out and were followed by another. */
  readonly retriesMs: number;
  /** A last attempt that got no answer. */
  readonly unansweredMs: number;
}

/** One replica, as a client saw it while choosing. */
export interface Candidate {
  readonly wasChosen: boolean;
  /** Infinite if the client has never heard from it. */
  readonly feedbackAgeMs: number;
  readonly outstanding: number;
  /** Null if the ranking makes no estimate, and if the server is down. */
  readonly estimatedQueue: number | null;
  readonly trueQueue: number | null;
}

export interface MetricsSink {
  /** Call before sending anything, so that no kill can hide a request that a server saw. */
  recordIssue(kind: OperationKind, startMs: number): void;
  /** The request ends now. `workMs` is the service that it needed, from which its stretch follows. The settlement is not kept. */
  recordCompletion(request: CompletedRequest, outcome: Outcome, workMs: number): void;
  recordCandidate(candidate: Candidate): void;
  /** From now on, a server has this many requests in service and in its queue. */
  recordOccupancy(running: number, waiting: number): void;
  /** A server's slot finished some work that held it over this span. */
  recordBusy(startMs: number, endMs: number): void;
  /** From now on, a server's cache holds this much. */
  recordCacheSize(bytes: number): void;
  /** An encoded `Steps`. Call before sending the request that it begins. */
  recordHistory(steps: Uint8Array): void;
  add(counter: number, amount: number): void;
  /** This actor's total so far, earlier incarnations included. */
  total(counter: number): number;
}
