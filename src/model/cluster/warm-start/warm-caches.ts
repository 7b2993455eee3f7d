import type { Address } from "../../actor/actor.js";
import { Random } from "../../actor/random.js";
import type { Caches } from "../../storage/storage.js";
import { Records } from "../../workload/records.js";
import { allPhasesOf } from "../../workload/settings.js";
import type { Catalogue } from "../catalogue.js";
import { initialReadersOf, placementOf } from "../placement/initial.js";
import { emptyCachesOf } from "../server/cache-layout.js";
import { type ClusterSettings, hardwareOf } from "../settings.js";
import { poolOf } from "../tier/pools.js";
import { accessesOf, accessSampler, CachePlayer, type Traffic } from "./cache-player.js";
import { HintRehearsal } from "./hint-rehearsal.js";
import { type Clients, readSharesOf, type Source } from "./read-shares.js";
import { warmByRule } from "./warm-by-rule.js";
import { accessesPastTier, warmCacheServer } from "./warm-tier.js";

/** The groups of clients that send anything at time zero, with the workload then. In an idle cluster, all count alike. */
function activeClientsOf({ clientGroups, servers, clients, workload }: ClusterSettings): Clients[] {
  const expectedPerMs = workload.arrivals.kind === "open" ? workload.arrivals.ratePerMs : 0;
  const everyone = { first: servers.count, count: clients.count, driver: clients, workload, expectedPerMs };
  const active = clientGroups.filter((group) => group.expectedPerMs > 0);
  return (active.length > 0 ? active : [everyone]).map((group) => {
    const first = allPhasesOf(group.workload).findLast(({ startMs }) => startMs === 0);
    return { ...group, workload: { ...group.workload, ...first } };
  });
}

/** Makes the caches that servers would have after long running the workload of time zero, with no faults. */
export class WarmCaches {
  private sources: readonly Source[] | undefined;
  private pastTier: ReturnType<typeof accessesPastTier> | undefined;

  constructor(
    private readonly settings: ClusterSettings,
    private readonly catalogue: Catalogue,
  ) {}

  /** Undefined if the server starts cold. */
  of(server: Address): Caches | undefined {
    const { settings, catalogue } = this;
    const { storage } = hardwareOf(settings, server);
    if (storage === null || storage.cache.start === "cold") return undefined;
    const pool = poolOf(settings, server);
    if (pool !== undefined)
      return warmCacheServer(server, pool, activeClientsOf(settings), settings, catalogue, CachePlayer).caches;
    const isSteady = storage.cache.start === "steady";
    const placement = placementOf(settings);
    const isWarmed = Array.from({ length: placement.replicaGroupCount }, (_, group) =>
      (isSteady ? placement.replicasOf(group) : initialReadersOf(group, settings)).includes(server),
    );
    const groups = isWarmed.flatMap((is, group) => (is ? [group] : []));
    if (groups.length === 0) return undefined;
    this.sources ??= activeClientsOf(settings).map((clients) => ({
      clients,
      shares: readSharesOf(clients, settings, catalogue),
    }));

    const records = new Records(settings.tables, settings.seed);
    const keyRandom = new Random(settings.seed, server, "warm cache");
    const random = new Random(settings.seed, server, "warm cache traffic");
    const caches = emptyCachesOf(settings, storage, catalogue, new Random(settings.seed, server, "warm eviction"));
    const player = new CachePlayer(caches, settings.servers.count);
    const hints = isSteady ? settings.replication.hints : null;
    const rehearsal = hints && new HintRehearsal(hints, settings, catalogue, random);
    if (rehearsal !== null && hints?.rule) {
      warmByRule(player, { server, settings, groups, records, rehearsal, random }, this.sources);
      return caches;
    }
    const repeats = isWarmed.map((is, group) => (is ? this.repeatsOf(server, group, rehearsal) : []));
    const seenOf = (group: number, shares: readonly number[]): number =>
      (repeats[group] as number[]).reduce((sum, repeat, place) => sum + repeat * (shares[place] as number), 0);
    const traffic: Traffic[] = [];
    let busiestWeight = 0;
    for (const { clients, shares } of this.sources) {
      const { workload } = clients;
      const { ofKey } = shares;
      const perMs = this.sources.length === 1 ? 1 : clients.expectedPerMs;
      const { reads, writes } = accessesOf(workload);
      // A workload of inserts alone says nothing of what is cached, so its keys are taken to have been read.
      const readsPerMs = perMs * (reads + writes === 0 ? 1 : reads);
      const seen = isWarmed.map((is, group) => (is ? Math.min(1, seenOf(group, shares.ofGroup(group))) : 0));
      const seenMax = ofKey ? 1 : seen.reduce((most, share) => Math.max(most, share));
      const busiest = groups.reduce((most, group) => Math.max(most, ...shares.ofGroup(group)), seenMax);
      const isRead = (key: number): boolean => {
        const group = placement.replicaGroupOf(key);
        const share = ofKey && isWarmed[group] ? seenOf(group, ofKey(key, random)) : (seen[group] as number);
        return share > 0 && (share >= seenMax || random.fraction() * seenMax < share);
      };
      const isWritten = (key: number): boolean => isWarmed[placement.replicaGroupOf(key)] as boolean;
      const drawRead = accessSampler("reads", workload, records, keyRandom, player.sequences, isRead);
      // Only a sampled cache tells hints from reads, because their keys may miss at different rates.
      const drawReadOrHint: Traffic["draw"] = (every) => {
        const access = drawRead(every);
        if (access === undefined) return undefined;
        const group = placement.replicaGroupOf(access.key);
        const served = ofKey?.(access.key as number, random) ?? shares.ofGroup(group);
        const own = served[placement.replicasOf(group).indexOf(server)] as number;
        return { ...access, isClientRead: random.fraction() * seenOf(group, served) < own };
      };
      traffic.push(
        {
          weight: readsPerMs * seenMax,
          draw: rehearsal !== null && caches.sampleEvery > 1 ? drawReadOrHint : drawRead,
        },
        {
          weight: perMs * writes,
          draw: accessSampler("writes", workload, records, keyRandom, player.sequences, isWritten),
        },
      );
      busiestWeight += readsPerMs * busiest + perMs * writes;
    }
    const weight = traffic.reduce((sum, one) => sum + one.weight, 0);
    if (weight === 0) return undefined;
    const present = traffic.filter((one) => one.weight > 0);
    player.warm(present, random, groups.length / isWarmed.length, weight / busiestWeight, caches.turnoversToWarm);
    this.pastTier ??= accessesPastTier(activeClientsOf(settings), settings, catalogue);
    const { shares } = this.sources.find(({ clients }) => clients.driver.lookAside) ?? (this.sources[0] as Source);
    const readShares = settings.tier ? isWarmed.map((_, group) => seenOf(group, shares.ofGroup(group))) : [];
    for (const { key, isWrite } of this.pastTier) {
      const group = placement.replicaGroupOf(key);
      if (isWrite ? isWarmed[group] : random.fraction() < (readShares[group] as number))
        player.play({ key, scanLength: 0, sizeBytes: records.sizeOf(key), isClientRead: !isWrite });
    }
    return caches;
  }

  /** For each replica of a group, the share of its reads that go through this server's cache: its own, or as hints. */
  private repeatsOf(server: Address, group: number, hints: HintRehearsal | null): number[] {
    const replicas = placementOf(this.settings).replicasOf(group);
    return replicas.map((reader) => (reader === server ? 1 : (hints?.shareOf(reader, server, replicas) ?? 0)));
  }
}
