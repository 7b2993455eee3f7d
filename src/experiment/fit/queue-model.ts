import { normalQuantile } from "../../base/statistics.js";
import type { MeasuredFigure } from "../../inputs/measurements/measurement.js";
import { type Distribution, draw, meanOf } from "../../model/actor/distribution.js";
import { Random } from "../../model/actor/random.js";
import { type StallSettings, stallRatioOf } from "../../model/cluster/settings.js";
import { cpuAt, type Load } from "./loads.js";

const SERVERS_MAX = 8;
const WARMUP_SHARE = 0.05;
const DRAWS_KEPT = 8;
/** A float's exponent and first five bits name its bucket, which is far quicker than a logarithm. They reach from 2^-17 ms. */
const BUCKET_SHIFT = 18;
const FIRST_BUCKET = (127 - 17) * 32;
const BUCKETS = 44 * 32;
const FLOAT = new Float32Array(1);
const BITS = new Int32Array(FLOAT.buffer);
const QUANTILES = [0.5, 0.95, 0.99, 0.999];
/** Multiples of these, modulo 1, cover the interval evenly, so a few stalls already stand for their distribution. */
const GOLDEN_RATIO = 0.6180339887;
const PLASTIC_RATIO = 0.7548776662;

export type Figures = Record<MeasuredFigure, number>;

export interface QueueHardware {
  readonly slots: number;
  readonly serviceMs: Distribution;
  /** Absent if a write takes as long as a read. */
  readonly writeMs?: Distribution | undefined;
  readonly stalls: StallSettings | null;
  /** One way. */
  readonly delayMs: number;
}

export interface Topology {
  /** How many servers' worth of slots the requests have. It need not be whole. */
  readonly servers: number;
  /** The share of all servers that the work is spread over. */
  readonly workingShare: number;
  /** Whether clients steer requests away from busy servers. */
  readonly isBalanced: boolean;
  /** At a load that has no mix of its own. */
  readonly readShare: number;
  /** A read waits for all the servers that it asks, and a write for `writeAcks` of its own. */
  readonly readCopies: number;
  readonly writeCopies: number;
  readonly writeAcks: number;
  /** The share of messages that stay in their region, and so take the hardware's delay. */
  readonly localShare: number;
  /** The mean time that a request spends in the network apart from that, such as between zones. */
  readonly distanceMs: number;
  /** The shortest delay that the scenario writes for its regions. That within a region can hardly be longer. */
  readonly delayMsMax: number;
}

/** The mean over requests of what their visits to servers cost together, given the cost of one visit. */
export function perRequest(topology: Topology, load: Load, ofRead = 1, ofWrite = 1): number {
  const { readShare = topology.readShare } = load;
  return readShare * topology.readCopies * ofRead + (1 - readShare) * topology.writeCopies * ofWrite;
}

/** At one server. */
export function visitsPerMsOf(topology: Topology, load: Load, throughput: number): number {
  return (throughput * perRequest(topology, load)) / 1000 / topology.servers;
}

export function workMsOf(topology: Topology, { serviceMs, writeMs = serviceMs }: QueueHardware, load: Load): number {
  return perRequest(topology, load, meanOf(serviceMs), meanOf(writeMs));
}

/** Requests a second, at the mix of this load. */
export function capacityOf(topology: Topology, hardware: QueueHardware, load: Load): number {
  const { slots, stalls } = hardware;
  const runningShare = 1 / (1 + stallRatioOf(stalls));
  return (1000 * topology.servers * slots * runningShare) / workMsOf(topology, hardware, load);
}

type Quantile = Parameters<typeof draw>[1];

/** Stands in for a random stream, so that `draw` returns a distribution's value at this share. */
function quantileAt(share: number): Quantile {
  const [exponential, normal] = [-Math.log(1 - share), normalQuantile(share)];
  return { fraction: () => share, exponential: () => exponential, normal: () => normal };
}

function replaceLeast(heap: Float64Array, value: number): void {
  let parent = 0;
  for (let child = 1; child < heap.length; child = 2 * parent + 1) {
    // Which child is less cannot be predicted, so a sum is quicker than a branch.
    if (child + 1 < heap.length) child += Number((heap[child + 1] as number) < (heap[child] as number));
    if ((heap[child] as number) >= value) break;
    heap[parent] = heap[child] as number;
    parent = child;
  }
  heap[parent] = value;
}

/** Latencies in buckets that grow in proportion. */
class Latencies {
  count = 0;
  totalMs = 0;
  private readonly counts = new Float64Array(BUCKETS);

  add(latencyMs: number): void {
    FLOAT[0] = latencyMs;
    const bucket = Math.min(BUCKETS - 1, Math.max(0, ((BITS[0] as number) >> BUCKET_SHIFT) - FIRST_BUCKET));
    this.counts[bucket] = (this.counts[bucket] as number) + 1;
    this.count++;
    this.totalMs += latencyMs;
  }

  /** The mean, and then each of `QUANTILES`. They are NaN if there are no latencies. */
  figures(): [number, number, number, number, number] {
    const { counts, count, totalMs } = this;
    let [bucket, below] = [0, 0];
    const quantiles = QUANTILES.map((quantile) => {
      const rank = quantile * count;
      while (below + (counts[bucket] as number) < rank) below += counts[bucket++] as number;
      BITS[0] = (FIRST_BUCKET + bucket + (rank - below) / (counts[bucket] as number)) * 2 ** BUCKET_SHIFT;
      return count === 0 ? Number.NaN : (FLOAT[0] as number);
    });
    return [totalMs / count, ...(quantiles as [number, number, number, number])];
  }
}

/**
 * First-come, first-served servers with stalls and quorums, and nothing else. It is hundreds of times quicker than a run,
 * so a fit explores with it, and corrects it with runs. Every call uses the same random numbers, evenly spread, so its
 * figures change smoothly with the hardware.
 */
export class QueueModel {
  private readonly draws: Draws;
  private readonly stallQuantiles: Quantile[];
  private readonly gaps: Float64Array;
  private readonly kinds: Float64Array;
  private readonly choices: Uint8Array;
  private readonly servers: number;

  constructor(
    private readonly topology: Topology,
    private readonly requests: number,
  ) {
    const random = new Random("queue model");
    const shuffledShares = (): number[] =>
      Array.from({ length: requests }, (_, index) => ({ share: (index + 0.5) / requests, order: random.fraction() }))
        .sort((first, second) => first.order - second.order)
        .map(({ share }) => share);
    this.servers = Math.min(SERVERS_MAX, Math.max(1, Math.round(topology.servers)));
    this.draws = new Draws(shuffledShares().map(quantileAt));
    this.stallQuantiles = Array.from({ length: 1024 }, (_, index) => quantileAt((0.5 + index * GOLDEN_RATIO) % 1));
    this.gaps = Float64Array.from(shuffledShares(), (share) => -Math.log(1 - share));
    this.choices = Uint8Array.from({ length: requests + 1 }, () => random.below(this.servers));
    this.kinds = Float64Array.from(shuffledShares());
  }

  predict(hardware: QueueHardware, loads: readonly Load[]): Figures[] {
    const readsMs = this.draws.of(hardware.serviceMs);
    const writesMs = hardware.writeMs ? this.draws.of(hardware.writeMs) : readsMs;
    return loads.map((load) => this.simulate(hardware, load, readsMs, writesMs));
  }

  private simulate(hardware: QueueHardware, load: Load, readsMs: Float64Array, writesMs: Float64Array): Figures {
    const { slots, stalls, delayMs } = hardware;
    const { servers, requests, gaps, kinds, choices, topology } = this;
    const share = servers / topology.servers;
    const { thinkMs = 0, readShare = topology.readShare, isOfReads } = load;
    const threadCount = Math.max(1, Math.round((load.threads ?? 0) * share));
    const threads =
      load.threads === undefined
        ? undefined
        : Float64Array.from({ length: threadCount }, (_, thread) => (thinkMs * thread) / threadCount);
    const gapMs = 1000 / ((load.rate ?? 1) * share);
    const freeAtMs = Array.from({ length: servers }, () => new Float64Array(slots));
    const stallers = freeAtMs.map((_, server) => stalls && new Staller(stalls, this.stallQuantiles, server));
    const warmup = Math.ceil(WARMUP_SHARE * requests);
    const { isBalanced, readCopies, writeCopies, writeAcks } = topology;
    const networkMs = 2 * delayMs * topology.localShare + topology.distanceMs;
    const [main, writes] = [new Latencies(), new Latencies()];
    const endsMs = new Float64Array(writeCopies);
    // A table is quicker than a division for each visit.
    const wrapped = Uint8Array.from({ length: servers + readCopies + writeCopies }, (_, server) => server % servers);
    let sentMs = 0;
    let lastDoneMs = 0;
    let totalMs = 0;
    let visit = 0;
    const atWarmup = { sentMs, lastDoneMs };
    for (let index = 0; index < requests; index++) {
      sentMs = threads === undefined ? sentMs + gapMs * (gaps[index] as number) : (threads[0] as number);
      const isRead = (kinds[index] as number) < readShare;
      const copies = isRead ? readCopies : writeCopies;
      let first = choices[index] as number;
      const spare = freeAtMs[wrapped[first + copies] as number] as Float64Array;
      if (isRead && isBalanced)
        first += Number((spare[0] as number) < ((freeAtMs[first] as Float64Array)[0] as number));
      let answeredMs = 0;
      for (let copy = 0; copy < copies; copy++) {
        const server = wrapped[first + copy] as number;
        const free = freeAtMs[server] as Float64Array;
        const startMs = Math.max(sentMs, free[0] as number);
        const workMs = (isRead ? readsMs : writesMs)[visit] as number;
        if (++visit === requests) visit = 0;
        const endMs = stalls === null ? startMs + workMs : (stallers[server] as Staller).endOf(startMs, workMs);
        replaceLeast(free, endMs);
        if (startMs > lastDoneMs) lastDoneMs = startMs;
        if (isRead) {
          answeredMs = Math.max(answeredMs, endMs);
          continue;
        }
        let place = copy;
        for (; place > 0 && (endsMs[place - 1] as number) > endMs; place--) endsMs[place] = endsMs[place - 1] as number;
        endsMs[place] = endMs;
      }
      answeredMs = (isRead ? answeredMs : (endsMs[writeAcks - 1] as number)) + networkMs;
      if (threads !== undefined) replaceLeast(threads, answeredMs + thinkMs);
      if (index === warmup) Object.assign(atWarmup, { sentMs, lastDoneMs });
      if (index < warmup) continue;
      totalMs += answeredMs - sentMs;
      if (isRead || !isOfReads) main.add(answeredMs - sentMs);
      if (!isRead) writes.add(answeredMs - sentMs);
    }
    const deliveredShare = Math.min(1, (sentMs - atWarmup.sentMs) / (lastDoneMs - atWarmup.lastDoneMs));
    const throughput =
      load.threads === undefined
        ? (load.rate as number) * deliveredShare
        : (1000 * load.threads) / (totalMs / (requests - warmup) + thinkMs);
    const busyShare = (throughput * workMsOf(topology, hardware, load)) / 1000 / topology.servers / slots;
    const cpu = cpuAt(load, topology.workingShare * busyShare);
    const [mean, p50, p95, p99, p999] = main.figures();
    const [writeMean, writeP50, writeP95, writeP99, writeP999] = writes.figures();
    return { throughput, cpu, mean, p50, p95, p99, p999, writeMean, writeP50, writeP95, writeP99, writeP999 };
  }
}

/** Keeps the times of the latest distributions, since most steps of a fit change something else. */
class Draws {
  private readonly kept = new Map<string, Float64Array>();

  constructor(private readonly quantiles: readonly Quantile[]) {}

  of(distribution: Distribution): Float64Array {
    const { kept, quantiles } = this;
    const key = JSON.stringify(distribution);
    let timesMs = kept.get(key);
    if (timesMs === undefined) {
      timesMs = new Float64Array(quantiles.length);
      for (let index = 0; index < quantiles.length; index++)
        timesMs[index] = draw(distribution, quantiles[index] as Quantile);
    }
    kept.delete(key);
    kept.set(key, timesMs);
    if (kept.size > DRAWS_KEPT) kept.delete(kept.keys().next().value as string);
    return timesMs;
  }
}

/** One server's stalls. Work must be asked about in the order in which it starts. */
class Staller {
  private readonly startsMs: number[] = [];
  private readonly endsMs: number[] = [];
  private first = 0;

  constructor(
    private readonly stalls: StallSettings,
    private readonly quantiles: readonly Quantile[],
    private readonly server: number,
  ) {}

  endOf(startMs: number, workMs: number): number {
    let endMs = startMs + workMs;
    for (let stall = this.first; ; stall++) {
      if (stall === this.startsMs.length) this.addStall();
      const fromMs = this.startsMs[stall] as number;
      if (fromMs >= endMs) return endMs;
      const untilMs = this.endsMs[stall] as number;
      if (untilMs <= startMs) this.first = stall + 1;
      else endMs += untilMs - Math.max(startMs, fromMs);
    }
  }

  private addStall(): void {
    const { quantiles, stalls, server } = this;
    const position = this.startsMs.length + 97 * server;
    // The gaps vary little, so that the number of stalls in a short simulation is close to what is expected.
    const gapMs = meanOf(stalls.everyMs) * (0.5 + ((position * PLASTIC_RATIO) % 1));
    const startMs = (this.endsMs.at(-1) ?? 0) + gapMs;
    this.startsMs.push(startMs);
    this.endsMs.push(startMs + draw(stalls.forMs, quantiles[position % quantiles.length] as Quantile));
  }
}
