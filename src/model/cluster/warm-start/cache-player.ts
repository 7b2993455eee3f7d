import type { Random } from "../../actor/random.js";
import { type SampledCache, sampledRecordOf } from "../../storage/cache/sampled-cache.js";
import type { Access } from "../../storage/layout.js";
import type { Caches } from "../../storage/storage.js";
import { integerMeanOf, integerSampler } from "../../workload/integer-distribution.js";
import { createKeyChooser, singlyScrambledOf } from "../../workload/keys/chooser.js";
import type { Records } from "../../workload/records.js";
import type { KeySettings, WorkloadSettings } from "../../workload/settings.js";
import { Sequences } from "./sequences.js";

/** A cache that never fills is warm once it has seen this many accesses for each item in it. */
const ACCESSES_PER_ITEM = 12;
const ACCESSES_MIN = 2000;
/**
 * An eviction policy that learns which items are popular is hardly better than LRU after one turnover. It needs about
 * thirty, and a pass is two: one to fill the cache. The further lookups are limited, so that a start is never
 * taken for a hang.
 */
const SETTLING = { passes: 15, lookupsMax: { server: 2_000_000, cluster: 8_000_000 } };
/** The share of those lookups, or of the draws that warmed a cache that never filled, over which a sample is calibrated. */
const CALIBRATING_SHARE = 0.1;
/** Under a steep skew, a sampled cache's recent items take long to turn over. */
const LOOKUPS_PER_RECENT_ITEM_MAX = 30;

export function settlingLookupsOf(serverCount: number): number {
  return Math.min(SETTLING.lookupsMax.server, SETTLING.lookupsMax.cluster / serverCount);
}

export type CachedWorkload = Pick<
  WorkloadSettings,
  "mix" | "keys" | "writeKeys" | "firstRecord" | "scanLength" | "multiGetKeys"
>;

export interface PlayedAccess extends Access {
  /** False for a write or a hint. */
  readonly isClientRead: boolean;
}

/** The reads or the writes of one workload, as they reach one server. */
export interface Traffic {
  /** Its rate, in a unit that all of a server's traffic shares. */
  readonly weight: number;
  /** Undefined if the access that was drawn does not reach the server. With `every`, it draws sampled keys only. */
  draw(every?: number): PlayedAccess | undefined;
}

/** How many keys the average request reads, and how many existing ones it writes. */
export function accessesOf({ mix, multiGetKeys }: Pick<CachedWorkload, "mix" | "multiGetKeys">): {
  reads: number;
  writes: number;
} {
  return {
    reads: mix.read + mix.scan + mix.readModifyWrite + mix.multiGet * integerMeanOf(multiGetKeys),
    writes: mix.update + mix.readModifyWrite,
  };
}

/** Undefined if there is no access to make. */
type Chooser = (newest: number) => number | undefined;

/** With `every` above 1, each draw is a sampled record, and stands for that many draws from the record's block. */
function chooserOf(keys: KeySettings, every: number, random: Random, sequences: Sequences): Chooser {
  if (keys.popularity.kind === "sequential")
    return () => {
      const key = sequences.next(keys, every);
      return key === undefined || every === 1 ? key : sampledRecordOf(key, every);
    };
  if (every === 1) return createKeyChooser(keys, { index: 0, count: 1 }, random);
  const { popularity } = keys;
  const blocks = popularity.kind === "zipfian" ? popularity.blocks : undefined;
  const longer = blocks && { kind: "zipfian" as const, blocks: { ...blocks, length: Math.max(every, blocks.length) } };
  const choose = createKeyChooser({ ...keys, popularity: longer ?? popularity }, { index: 0, count: 1 }, random);
  // A hot key that lies by itself would make its whole block look hot, so the sampled ones stand for all such keys.
  const hot = new Set(singlyScrambledOf(keys));
  const sampledHot = [...hot].filter((key) => sampledRecordOf(key, every) === key);
  return (newest) => {
    const key = choose(newest);
    return sampledRecordOf(hot.has(key) ? (sampledHot[random.below(sampledHot.length)] ?? keys.start) : key, every);
  };
}

/** Draws a workload's reads or writes, of which only those to the keys that `reach` the server are returned. */
export function accessSampler(
  kind: "reads" | "writes",
  workload: CachedWorkload,
  records: Records,
  random: Random,
  sequences: Sequences,
  reaches: (key: number) => boolean,
): Traffic["draw"] {
  const { keys, writeKeys, mix, firstRecord } = workload;
  const choosersOf = (every: number): { every: number; chooseKey: Chooser; chooseUpdated: Chooser | null } => ({
    every,
    chooseKey: chooserOf(keys, every, random, sequences),
    chooseUpdated: kind === "writes" && writeKeys !== null ? chooserOf(writeKeys, every, random, sequences) : null,
  });
  let choosers = choosersOf(1);
  const drawScanLength = integerSampler(workload.scanLength);
  const { reads, writes } = accessesOf(workload);
  const scanShare = kind === "reads" ? mix.scan / reads : 0;
  return (every = 1) => {
    if (every !== choosers.every) choosers = choosersOf(every);
    const { chooseKey, chooseUpdated } = choosers;
    const choose = chooseUpdated !== null && random.fraction() * writes < mix.update ? chooseUpdated : chooseKey;
    const position = choose(keys.count - 1);
    if (position === undefined) return undefined;
    const key = firstRecord + position;
    if (!reaches(key)) return undefined;
    const scanLength = random.fraction() < scanShare ? drawScanLength(random) : 0;
    return { key, scanLength, sizeBytes: records.sizeOf(key), isClientRead: kind === "reads" };
  };
}

/** Plays accesses through a server's caches, with no disk and no time. */
export class CachePlayer {
  /** The traffic that warms these caches draws its sequential keys from here. */
  readonly sequences = new Sequences();
  private lookups = 0;
  private items = 0;
  private evictions = 0;

  /** `follower` is filled by the traffic itself as it is drawn, and is calibrated together with these caches. */
  constructor(
    readonly caches: Caches,
    private readonly serverCount = 1,
    private readonly follower?: Caches,
  ) {}

  /** Returns the number of misses. */
  play(access: PlayedAccess): number {
    const { layout, isSampleOnly, sampleEvery } = this.caches;
    const cache = this.caches.of(access.key);
    const count = layout.countOf(access);
    let misses = 0;
    this.items -= cache.size;
    this.evictions -= cache.evictions;
    for (let step = 0; step < count; step++) {
      // A scan of the sample stands for `sampleEvery` scans, which together meet as many sampled records as it has steps.
      const item = isSampleOnly
        ? sampledRecordOf((access.key as number) + step * sampleEvery, sampleEvery)
        : layout.itemAt(access, step);
      if (cache.touch(item, access.isClientRead)) continue;
      cache.insert(item, layout.bytesAt(access, step));
      misses++;
    }
    this.lookups += count;
    this.items += cache.size;
    this.evictions += cache.evictions;
    return misses;
  }

  invalidate({ key }: Access): void {
    const cache = this.caches.of(key);
    this.items -= cache.size;
    cache.delete(key);
    this.items += cache.size;
  }

  /**
   * Plays the traffic until the caches have filled, turned over and settled, or have stopped growing. `keyShare` is the share
   * of all keys that the server holds. `intensity` is its traffic as a share of the busiest replica's: all have run for
   * the same time, so one that gets a trickle stops early, and stays cold.
   */
  warm(traffic: readonly Traffic[], random: Random, keyShare: number, intensity = 1, turnovers = 1): void {
    // Accesses that go elsewhere count for a little, so that the loop ends even if none ever reaches this server.
    const missedWeight = keyShare / ACCESSES_PER_ITEM;
    const every = this.caches.sampleEvery;
    this.setSampleOnly(every > 1);
    let draws = 0;
    for (
      let missed = 0;
      this.lookups + missed < intensity * (ACCESSES_MIN + ACCESSES_PER_ITEM * this.items) &&
      // A small cache always turns over, because the first eviction is no typical moment for its few items.
      this.evictions <= (this.lookups < ACCESSES_MIN ? 1 : turnovers) * this.items;
      draws++
    ) {
      const access = oneOf(traffic, random).draw(every);
      if (access === undefined) missed += missedWeight;
      else this.play(access);
    }
    this.sequences.markTurnover();
    if (this.evictions > 0 && !this.caches.eviction.warmsInOnePass)
      this.settle(traffic, random, SETTLING.passes * draws);
    if (every > 1) this.calibrate(traffic, random, draws);
    this.finishPass(traffic, random);
  }

  private playOne(traffic: readonly Traffic[], random: Random, every: number): void {
    const access = oneOf(traffic, random).draw(every);
    if (access !== undefined) this.play(access);
  }

  private finishPass(traffic: readonly Traffic[], random: Random): void {
    const every = this.caches.sampleEvery;
    this.setSampleOnly(every > 1);
    this.sequences.finishPass(() => this.playOne(traffic, random, every));
    this.setSampleOnly(false);
  }

  private setSampleOnly(isSampleOnly: boolean): void {
    for (const caches of [this.caches, this.follower]) if (caches !== undefined) caches.isSampleOnly = isSampleOnly;
  }

  /** Counts the warm sample's misses, fills the recent items from all keys, and counts the lookups that are not of those. */
  private calibrate(traffic: readonly Traffic[], random: Random, warmingDraws: number): void {
    const { sampleEvery, sampled: own } = this.caches;
    const sampled = (): SampledCache[] => [...this.caches.sampled, ...(this.follower?.sampled ?? [])];
    // A cache that gets a trickle must not be warmed much further by being measured.
    const counted = CALIBRATING_SHARE * (this.evictions > 0 ? settlingLookupsOf(this.serverCount) : warmingDraws);
    const count = (every: number): void => {
      for (const cache of sampled()) cache.startCount();
      for (let drawn = 0; drawn < counted; drawn++) this.playOne(traffic, random, every);
    };
    count(sampleEvery);
    this.finishPass(traffic, random);
    const recents = own.map(({ recent }) => recent);
    const lastLookup =
      this.lookups + LOOKUPS_PER_RECENT_ITEM_MAX * recents.reduce((sum, { capacityBytes }) => sum + capacityBytes, 0);
    for (let drawn = 0; drawn < (warmingDraws * sampleEvery) / 2 && this.lookups < lastLookup; drawn++) {
      if (recents.every(({ evictions, size }) => evictions > size)) break;
      this.playOne(traffic, random, 1);
    }
    count(1);
    for (const cache of sampled()) cache.calibrate();
  }

  private settle(traffic: readonly Traffic[], random: Random, draws: number): void {
    const lastLookup = this.lookups + settlingLookupsOf(this.serverCount);
    // An access that goes elsewhere takes time too.
    for (let drawn = 0, missed = 0; drawn < draws && this.lookups + missed < lastLookup; drawn++) {
      const access = oneOf(traffic, random).draw(this.caches.sampleEvery);
      if (access === undefined) missed++;
      else this.play(access);
    }
  }
}

/** Draws one in proportion to its weight. */
export function oneOf<Kind extends Traffic>(traffic: readonly Kind[], random: Random): Kind {
  const last = traffic.length - 1;
  if (last === 0) return traffic[0] as Kind;
  let total = 0;
  for (let place = 0; place <= last; place++) total += (traffic[place] as Kind).weight;
  let left = random.fraction() * total;
  for (let place = 0; place < last; place++) {
    left -= (traffic[place] as Kind).weight;
    if (left < 0) return traffic[place] as Kind;
  }
  return traffic[last] as Kind;
}
