import { binarySearch } from "../../model/actor/binary-search.js";

/** Identifies a write. */
export interface Version {
  readonly version: number;
  readonly writer: number;
  readonly tombstone: boolean;
}

/** One read or write of one key. A write that has not been acknowledged ends at infinity. */
export interface Operation {
  readonly client: number;
  readonly isWrite: boolean;
  readonly startMs: number;
  endMs: number;
  /** The write that it made, or that it read. Null for a read that has not ended. */
  value: Version | null;
}

/** The value that every key has before it is first written. */
export const FIRST_VALUE: Version = { version: 0, writer: 0, tombstone: false };

const BEFORE_ALL = Number.NEGATIVE_INFINITY;
const FIRST_WRITE: Operation = {
  client: -1,
  isWrite: true,
  startMs: BEFORE_ALL,
  endMs: BEFORE_ALL,
  value: FIRST_VALUE,
};

function isSame(one: Version, other: Version): boolean {
  return one.version === other.version && one.writer === other.writer && one.tombstone === other.tombstone;
}

/** A write and the reads that returned it. In any linearization they stand together, the write first. */
export interface Cluster {
  readonly register: Register;
  readonly write: Operation;
  readonly value: Version;
  /** Of its operations that have ended: the one that ended first, and the one that began last. */
  firstToEnd: Operation | undefined;
  lastToStart: Operation;
  /** The first to take effect of the clusters that must follow this one. After that, no read may return this value. */
  successor: Cluster | undefined;
  /** When a write that began after this one had taken effect was first acknowledged. Infinite until then. */
  replacedAtMs: number;
  isRetired: boolean;
}

export interface Violation {
  readonly cause: "stale" | "unknown";
  /** In order of their starts. They are not linearizable by themselves. */
  readonly operations: Operation[];
}

const seenAtMs = (cluster: Cluster): number => cluster.firstToEnd?.endMs ?? Number.POSITIVE_INFINITY;

function clusterOf(register: Register, write: Operation): Cluster {
  return {
    register,
    write,
    value: write.value as Version,
    firstToEnd: undefined,
    lastToStart: write,
    successor: undefined,
    replacedAtMs: Number.POSITIVE_INFINITY,
    isRetired: false,
  };
}

/**
 * Checks one key's history as it unfolds, in order of time.
 *
 * With unique values, Gibbons and Korach showed that no search is needed. One cluster must precede another if one of
 * its operations ended before one of the other's began, and a history is linearizable unless two must each precede
 * the other, or a read returns a write that had not begun.
 */
export class Register {
  /** In order of version, so the one that a read returned is nearly always among the last. */
  private clusters: Cluster[];
  /** Those that have an ended operation, in order of the first such end. */
  private seen: Cluster[];
  private retired = 0;
  /** How many of `seen`, from the first on, have been replaced. */
  private replaced = 0;
  private lastRetired: Pick<Cluster, "value" | "replacedAtMs"> | undefined;

  constructor(private readonly onSuperseded: (cluster: Cluster) => void) {
    const first = clusterOf(this, FIRST_WRITE);
    first.firstToEnd = FIRST_WRITE;
    this.clusters = [first];
    this.seen = [first];
  }

  beginWrite(write: Operation): void {
    const { clusters } = this;
    const cluster = clusterOf(this, write);
    const place = this.placeAfter(cluster.value.version);
    if (place === clusters.length) clusters.push(cluster);
    else clusters.splice(place, 0, cluster);
  }

  /** When this value was replaced by an acknowledged write. Undefined if it has been forgotten, long after that. */
  replacedAtMsOf(value: Version): number | undefined {
    const { lastRetired } = this;
    return (this.find(value) ?? (lastRetired && isSame(lastRetired.value, value) ? lastRetired : undefined))
      ?.replacedAtMs;
  }

  knows(value: Version): boolean {
    return this.find(value) !== undefined;
  }

  /** Whether a read that began then could rightly have returned this value, as far as is known yet. */
  allows(value: Version, startMs: number): boolean {
    const cluster = this.find(value);
    return cluster !== undefined && (cluster.successor === undefined || startMs <= seenAtMs(cluster.successor));
  }

  /** An operation has succeeded, no earlier than any before it. */
  end(operation: Operation): Violation | undefined {
    const cluster = this.find(operation.value as Version);
    if (operation.isWrite) this.replaceBy(operation);
    if (cluster === undefined) {
      return operation.isWrite ? undefined : violationOf("unknown", [operation], this.seen.slice(-1));
    }
    if (cluster.firstToEnd === undefined) {
      cluster.firstToEnd = operation;
      this.seen.push(cluster);
    }
    const { successor } = cluster;
    if (successor !== undefined && operation.startMs > seenAtMs(successor)) {
      return violationOf("stale", [cluster.write, cluster.firstToEnd, operation], [successor]);
    }
    if (operation.startMs > cluster.lastToStart.startMs) cluster.lastToStart = operation;
    this.supersedeBy(cluster);
    return undefined;
  }

  /** The acknowledged writes that began after this value had taken effect, and so cannot be hidden behind it. */
  writesAfter(value: Version): Operation[] {
    const cluster = this.find(value);
    const sinceMs = cluster === undefined ? Number.NEGATIVE_INFINITY : seenAtMs(cluster);
    return this.seen
      .map(({ write }) => write)
      .filter(({ startMs, endMs }) => startMs > sinceMs && Number.isFinite(endMs));
  }

  /** Forgets a cluster that no read can still rightly return. One that does is a violation all the same. */
  retire(cluster: Cluster): void {
    if (cluster.write === FIRST_WRITE) return;
    cluster.isRetired = true;
    this.lastRetired = { value: cluster.value, replacedAtMs: cluster.replacedAtMs };
    if (++this.retired * 2 < this.seen.length) return;
    // The initial value is never retired, so its chain of successors would keep every later cluster in memory.
    for (const each of this.seen) if (each.isRetired) each.successor = undefined;
    this.seen = this.seen.filter(({ isRetired }) => !isRetired);
    this.clusters = this.clusters.filter(({ isRetired }) => !isRetired);
    this.retired = 0;
    this.replaced = this.seen.filter(({ replacedAtMs }) => Number.isFinite(replacedAtMs)).length;
  }

  private find(value: Version): Cluster | undefined {
    for (let place = this.placeAfter(value.version) - 1; place >= 0; place--) {
      const cluster = this.clusters[place] as Cluster;
      if (isSame(cluster.value, value)) return cluster.isRetired ? undefined : cluster;
      if (cluster.value.version < value.version) break;
    }
    return undefined;
  }

  /** How many clusters have at most this version. */
  private placeAfter(version: number): number {
    const { clusters } = this;
    return searchFromEnd(clusters.length, (place) => (clusters[place] as Cluster).value.version > version);
  }

  private replaceBy({ startMs, endMs }: Operation): void {
    for (let next = this.seen[this.replaced]; next && seenAtMs(next) < startMs; next = this.seen[++this.replaced])
      next.replacedAtMs = endMs;
  }

  /** Records that `later` must follow every cluster that had taken effect before its last operation began. */
  private supersedeBy(later: Cluster): void {
    const { seen } = this;
    const { startMs } = later.lastToStart;
    let position = searchFromEnd(seen.length, (place) => seenAtMs(seen[place] as Cluster) >= startMs) - 1;
    while (position >= 0 && this.offer(seen[position] as Cluster, later)) position--;
    // The loop stopped at a cluster whose successor was offered to all earlier ones. That successor may itself precede `later`.
    const blocker = position < 0 ? undefined : seen[position]?.successor;
    if (blocker?.isRetired === false && seenAtMs(blocker) < startMs) this.offer(blocker, later);
  }

  /** False if `earlier` already has a successor that took effect no later. */
  private offer(earlier: Cluster, later: Cluster): boolean {
    const { successor } = earlier;
    if (earlier === later) return true;
    if (successor !== undefined && seenAtMs(successor) <= seenAtMs(later)) return false;
    earlier.successor = later;
    if (successor === undefined) this.onSuperseded(earlier);
    return true;
  }
}

/** As `binarySearch` from 0, but in steps that double from the end, near which the answer usually lies. */
function searchFromEnd(length: number, isPast: (index: number) => boolean): number {
  let end = length;
  let step = 1;
  for (; step <= end && isPast(end - step); step *= 2) end -= step;
  return binarySearch(Math.max(0, end - step + 1), end, isPast);
}

function violationOf(cause: Violation["cause"], own: Operation[], others: Cluster[]): Violation {
  const all = [
    ...own,
    ...others.flatMap(({ write, firstToEnd = write, lastToStart }) => [write, firstToEnd, lastToStart]),
  ];
  const operations = [...new Set(all)].filter(({ startMs }) => Number.isFinite(startMs));
  return { cause, operations: operations.sort((first, second) => first.startMs - second.startMs) };
}
