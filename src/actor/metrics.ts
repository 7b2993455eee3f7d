export const OPERATION_KINDS = ["read", "update", "insert", "scan", "readModifyWrite", "delete"] as const;
export type OperationKind = (typeof OPERATION_KINDS)[number];

export type Outcome = "ok" | "failed" | "timedOut" | "unfinished";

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
  // Clients.
  "retries",
  "backlogged",
  "shed",
  "notFound",
  "insertsTaken",
  "missedArrivals",
  "readBytes",
  "writtenBytes",
  // Servers.
  "served",
  "rejected",
] as const;
export type CounterName = (typeof COUNTERS)[number];

/** Each counter's position. The hot path passes these instead of names. */
export const Counter = Object.fromEntries(COUNTERS.map((name, index) => [name, index])) as Readonly<
  Record<CounterName, number>
>;

export interface MetricsSink {
  /** Call before sending anything, so that no kill can hide a request that a server saw. */
  issued(kind: OperationKind, startMs: number): void;
  /** The request ends now. `serviceMs` is the work it needed, from which its stretch follows. */
  settled(kind: OperationKind, outcome: Outcome, startMs: number, serviceMs: number): void;
  /** A server's slot finished a request that held it over this span. */
  served(startMs: number, endMs: number): void;
  add(counter: number, amount: number): void;
  /** This actor's total so far, earlier incarnations included. */
  total(counter: number): number;
}
