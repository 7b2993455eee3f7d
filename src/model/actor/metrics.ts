import type { Feedback } from "../../wire/generated/codec.js";

export const OPERATION_KINDS = ["read", "update", "insert", "scan", "readModifyWrite", "delete", "multiGet"] as const;
export type OperationKind = (typeof OPERATION_KINDS)[number];

export const OUTCOMES = ["ok", "rejected", "timedOut", "unfinished"] as const;
export type Outcome = (typeof OUTCOMES)[number];

export function isWriteKind(kind: OperationKind): boolean {
  return kind === "update" || kind === "insert" || kind === "delete" || kind === "readModifyWrite";
}

/** What happens to a request for one key. `moved` means that it left its replicas for those of a changed ring. */
export const KeyStep = { started: 0, succeeded: 1, failed: 2, moved: 3 } as const;
export type KeyStep = (typeof KeyStep)[keyof typeof KeyStep];

export const NO_SERVER = -1;

/** The counters that every actor has. They survive a crash. */
export const COUNTERS = [
  "issued",
  "ok",
  "rejected",
  "timedOut",
  // The next group counts only within the measurement window.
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
  "hedgesDenied",
  "cancelled",
  "ejections",
  "shadowReads",
  "forwarded",
  "readsPastPolicy",
  "digestMismatches",
  "failedOver",
  // The cache tier. Only the first two include the warm-up.
  "timelineTierReads",
  "timelineTierHits",
  "tierHits",
  "tierMisses",
  "tierFailures",
  "tierSkipped",
  "tierCoalesced",
  "tierFills",
  "tierFillsRefused",
  "tierInvalidations",
  "tierInvalidationsFailed",
  // Hinted handoff.
  "handoffMissed",
  "handoffReplayed",
  "handoffExpired",
  "handoffOverflowed",
  // The network. Only a server's received bytes are counted, and only if its link or processor is charged for them.
  "messagesSent",
  "bytesSent",
  "crossRegionBytes",
  "bytesReceived",
  "linkDrops",
  // Servers.
  "served",
  "rejectedByServer",
  "writesRejected",
  // Requests in service and in the queue, integrated over time.
  "runningMs",
  "waitingMs",
  "stalls",
  "stalledMs",
  "streamedBytes",
  // Storage. `cacheHits` and `cacheMisses` count all lookups; the `request` pair counts only those of clients.
  "cacheHits",
  "cacheMisses",
  "requestHits",
  "requestMisses",
  // The same four, in the warm-up alone.
  "warmupHits",
  "warmupMisses",
  "warmupRequestHits",
  "warmupRequestMisses",
  "cacheByteMs",
  "diskReads",
  "diskBusyMs",
  "diskSyncs",
  "diskWrittenBytes",
  "loggedBytes",
  "compactionOwedBytes",
  "compactionDoneBytes",
  // Read hints.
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
export type CounterName = (typeof COUNTERS)[number];

export const CLIENT_TOTALS = [
  ...["retries", "backlogged", "shed", "notFound", "readBytes", "writtenBytes"],
  ...["retriesDenied", "hedges", "hedgesWon", "wastedServiceMs", "repairs", "redirects"],
] as const;
/** Results that older releases saved may lack these. */
export const LATER_CLIENT_TOTALS = [
  ...["hedgesDenied", "cancelled", "ejections", "shadowReads", "forwarded"],
  ...["digestMismatches", "failedOver"],
] as const;

/** Each counter's index, which the hot path passes instead of its name. */
export const Counter = Object.fromEntries(COUNTERS.map((name, index) => [name, index])) as Readonly<
  Record<CounterName, number>
>;

/** A plug-in's counter has an index, and no name. */
export function indexOfCounter(counter: CounterName | number): number {
  return typeof counter === "number" ? counter : Counter[counter];
}

/** `abandoned` means that the client closed it without waiting for its end. */
export const ATTEMPT_OUTCOMES = ["open", "answered", "rejected", "cancelled", "timedOut", "abandoned"] as const;
export type AttemptOutcome = (typeof ATTEMPT_OUTCOMES)[number];

/** A server sent an attempt back unserved, and the attempt went on to another. */
export interface Refusal {
  readonly previous: Refusal | null;
  readonly server: number;
  readonly sentAtMs: number;
  readonly refusedAtMs: number;
  readonly wasUnrouted: boolean;
}

/** One message of a request, as a trace reads it. A time is NaN if that has not happened. */
export interface TracedAttempt {
  readonly previous: TracedAttempt | null;
  readonly lastRefusal: Refusal | null;
  /** Whether it had to wait for a server to ask, as during an election, since it was made or last refused. */
  readonly wasUnrouted: boolean;
  readonly server: number;
  /** The servers that forwarded it, in order. */
  readonly via: readonly number[];
  /** Null for a read. */
  readonly value: object | null;
  readonly isCopy: boolean;
  readonly begunAtMs: number;
  readonly sentAtMs: number;
  readonly cancelledAtMs: number;
  readonly closedAtMs: number;
  readonly outcome: AttemptOutcome;
  readonly feedback: Feedback | null;
  /** Three numbers for each replica that the policy chose among: its address, its score, and the age of its feedback. */
  readonly choice: readonly number[] | null;
}

/** A request that has ended, with its latency split into parts that add up to the whole. */
export interface CompletedRequest {
  readonly kind: OperationKind;
  readonly key: number | string;
  readonly replicas: readonly number[];
  readonly startMs: number;
  /** The size of the value. For a multi-get, the size of the largest value. */
  readonly sizeBytes: number;
  /** The server that the request waited longest for, or `NO_SERVER` if it was never sent. */
  readonly server: number;
  readonly backlogMs: number;
  /** The part of `backlogMs` in which there was no server to ask. */
  readonly unroutedMs: number;
  readonly networkMs: number;
  readonly queueMs: number;
  readonly serviceMs: number;
  readonly diskMs: number;
  /** Time spent waiting for other replicas to acknowledge a write. */
  readonly replicationMs: number;
  /** Time spent on attempts that were followed by another attempt. */
  readonly retriesMs: number;
  /** Time spent on a final attempt that got no reply. */
  readonly unansweredMs: number;
  /** Time held by a paused server. */
  readonly stallMs: number;
  /** Time spent on lookups and invalidations at the cache tier, with their round trips and timeouts. */
  readonly tierMs: number;
  /** Time spent waiting for another request to read the same key from the store. */
  readonly fillWaitMs: number;
  readonly lastAttempt: TracedAttempt | null;
  /** The last attempt before each time that the request started again because its range had moved. */
  readonly attemptsBeforeMoves: readonly TracedAttempt[] | null;
}

/** What a client knew of one replica when it chose where to send a read. */
export interface Candidate {
  readonly wasChosen: boolean;
  /** Infinite if the client has never heard from this replica. */
  readonly feedbackAgeMs: number;
  readonly outstanding: number;
  /** `estimatedQueue` is null if the policy makes no estimate, and `trueQueue` is null if the server is down. */
  readonly estimatedQueue: number | null;
  readonly trueQueue: number | null;
}

export interface MetricsSink {
  /** Whether the run looks for outages. Only then does it need `recordKeyStep`. */
  readonly timesService: boolean;
  readonly isWarmingUp: boolean;
  readonly isClosed: boolean;
  /** `keys` identifies the keys that go out of service together with this one. */
  recordKeyStep(step: KeyStep, isWrite: boolean, keys: number, startMs: number): void;
  /** Call before sending the request, so that a kill cannot leave a server's request uncounted. */
  recordIssue(kind: OperationKind, startMs: number): void;
  /** Records that the request ends now. Stretch is its latency over `workMs`. The caller may reuse `request`. */
  recordCompletion(request: CompletedRequest, outcome: Outcome, workMs: number): void;
  recordCandidate(candidate: Candidate): void;
  /** From now on, a server has this many requests in service and in its queue. */
  recordOccupancy(running: number, waiting: number): void;
  /** Records that one of a server's slots was busy over this span. */
  recordBusy(startMs: number, endMs: number): void;
  /** Records a lookup in a server's cache. `isRequest` if a client is waiting for it. */
  recordLookup(isHit: boolean, isRequest: boolean): void;
  /** From now on, a server's cache holds this many bytes. */
  recordCacheSize(bytes: number): void;
  /** Appends encoded steps to the history. Record an operation's start before sending its request. */
  recordHistory(steps: Uint8Array): void;
  /** Reports encoded changes to a replica's log, for the check that compares replicas. */
  recordLogEvents(events: Uint8Array): void;
  /** Adds to a histogram that all actors share by its name. */
  recordValue(histogram: string, value: number): void;
  /** Makes the counters as they stand survive a kill. */
  saveCounters(): void;
  /** Stops this actor's counters, so that what follows the end of a run is in none of its figures. */
  close(): void;
  add(counter: number, amount: number): void;
  /** This actor's total so far, earlier incarnations included. */
  total(counter: number): number;
}
