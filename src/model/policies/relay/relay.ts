import { decodeGossip } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { perServer } from "../per-server.js";
import { type ClientContext, definePolicy, ewma, type Ranking } from "../policy.js";
import { createGossip } from "./gossip.js";
import { type GossipTable, tablesByServer } from "./gossip-table.js";
import { RELAY_FEEDBACK, type RelaySettings, relayOptions } from "./options.js";
import { ServerHealth } from "./server-health.js";

// How quickly a reported load and speed decay, in multiples of the cluster's mean service time.
const LOAD_DECAY = 5;
const SPEED_DECAY = 20;

/** Each outstanding read counts this many times, because clients with the same gossip choose the same server. */
const OWN_WEIGHT = 3;
/** Below 1, so that queue length matters more than speed. A fast server attracts the other clients too. */
const SERVICE_WEIGHT = 0.5;
/** The weight of a new sample in the cluster-wide averages. */
const MEAN_WEIGHT = 0.02;
/** A server counts as silent once its row lags by this many times the mean lag. */
const SILENT_AFTER_LAGS = 10;
/** A penalty that ranks a server last, while keeping the order among servers that have it. */
const EJECTED_PENALTY_MS = 1e9;

function createRanking(options: RelaySettings, client: ClientContext): Ranking<typeof RELAY_FEEDBACK> {
  const { slots, serverCount, random } = client;
  const tables = tablesByServer(serverCount, options.circle);
  const health = new ServerHealth(options, client);
  const own = perServer(serverCount, { lost: 0 });
  const mean = { replies: 0, load: 0, serviceMs: 1, lagMs: options.recheck / SILENT_AFTER_LAGS };
  const tableOf = (server: Address): GossipTable => tables[server] as GossipTable;

  /** With no timeout a lost request stays outstanding. Any beyond the server's reported load are taken as lost. */
  function countLost(server: Address): void {
    const outstanding = client.outstanding(server);
    const requests = own.of(server);
    const beyondLoad = outstanding - Math.ceil(tableOf(server).load(server));
    requests.lost = Math.max(Math.min(requests.lost, outstanding), beyondLoad);
  }

  function expectedMs(server: Address, nowMs: number): number {
    const table = tableOf(server);
    const ageMs = Math.max(0, nowMs - table.writtenAtMs(server));
    const reported = table.load(server);

    const speedKept = Math.exp(-ageMs / (SPEED_DECAY * mean.serviceMs));
    const serviceMs = ewma(table.longTermMs(server), table.forecastMs(server), speedKept) || mean.serviceMs;
    // A report of a long queue stays valid for as long as that queue takes to drain.
    const loadKept = Math.exp(-ageMs / (LOAD_DECAY * mean.serviceMs + (reported * serviceMs) / slots));
    const outstanding = Math.max(0, client.outstanding(server) - own.of(server).lost);
    const load = ewma(mean.load, reported, loadKept) + OWN_WEIGHT * outstanding;
    // Random scatter, which grows with age, keeps clients with the same stale row from herding.
    const scatter = Math.exp(options.spread * (1 - loadKept) ** 2 * (2 * random.fraction() - 1));

    return health.roundTripMs(server) + scatter * serviceMs * (SERVICE_WEIGHT + load / slots);
  }

  /** How long the server has been silent, either to this client or in the gossip. */
  function overdueMs(server: Address, nowMs: number): number {
    return Math.max(health.silenceMs(server, nowMs), tableOf(server).lagMs(server) - SILENT_AFTER_LAGS * mean.lagMs);
  }

  /** A silent or distant replica gets no reads, so only a ping can show that it has recovered. */
  function pingIfNeeded(replica: Address, chosen: Address, nowMs: number): void {
    // Capped, so that a dead server's growing lag does not dominate the mean.
    mean.lagMs = ewma(mean.lagMs, Math.min(tableOf(replica).lagMs(replica), 2 * mean.lagMs + 1), MEAN_WEIGHT);
    const isFar = health.roundTripMs(replica) - health.roundTripMs(chosen) > mean.serviceMs;
    const isSilent = overdueMs(replica, nowMs) > options.recheck;
    if (isSilent || (isFar && health.hasPingsToSpare)) health.ping(replica, nowMs);
  }

  return {
    score(server): number {
      const nowMs = client.now();
      const penaltyMs = health.isEjected(server, nowMs) ? EJECTED_PENALTY_MS : 0;
      return Math.max(expectedMs(server, nowMs), overdueMs(server, nowMs)) + penaltyMs;
    },
    onChosen(chosen, { replicas }): void {
      const nowMs = client.now();
      health.onSent(chosen, nowMs);
      pingIfNeeded(replicas[random.below(replicas.length)] as Address, chosen, nowMs);
    },
    onReply({ server, responseMs, sojournMs, feedback }): void {
      health.onHeard(server, responseMs - sojournMs);
      health.onServed(server);
      const table = tableOf(server);
      table.merge(feedback.table);
      countLost(server);
      const share = Math.max(MEAN_WEIGHT, 1 / ++mean.replies);
      mean.load = ewma(mean.load, table.load(server), share);
      mean.serviceMs = ewma(mean.serviceMs, table.forecastMs(server) || mean.serviceMs, share);
    },
    onFailure(server, _elapsedMs, cause): void {
      health.onFailure(server, client.now(), cause === "rejected");
    },
    onMessage(server, bytes): void {
      const { rows, ping } = decodeGossip(bytes);
      tableOf(server).merge(rows);
      countLost(server);
      if (ping !== null) health.onHeard(server, client.now() - ping.sentAtMs);
    },
  };
}

/** Tailrace's own policy. docs/studies/relay.md gives the reasoning. */
export const relayPolicy = definePolicy({
  about: "Servers gossip their load and measured speed, and every reply carries the state of them all. Uses no board.",
  options: relayOptions,
  feedback: RELAY_FEEDBACK,
  create: createRanking,
  createServerSide: createGossip,
});
