import { decodeRelayNews } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { perServer } from "../per-server.js";
import { type ClientContext, definePolicy, ewma, type Ranking } from "../policy.js";
import { Contacts } from "./contacts.js";
import { createGossip } from "./gossip.js";
import { type News, newsByServer } from "./news.js";
import { RELAY_FEEDBACK, type RelaySettings, relayOptions } from "./options.js";

// In the cluster's usual service times.
const LOAD_FADES_OVER = 5;
const SPEED_FADES_OVER = 20;

/** A client's own request stands for those of others that had the same news. */
const OWN_WEIGHT = 3;
/** Under 1, so that a queue counts for more against a fast server, which is where the other clients go too. */
const SERVICE_WEIGHT = 0.5;
/** Share of a new sample in the cluster's usual figures. */
const USUAL_WEIGHT = 0.02;
/** A server is missing once its row lags this many times as far as is usual. */
const MISSING_AFTER_LAGS = 10;
/** Puts a server last, and keeps the order among such servers. */
const SHUNNED_MS = 1e9;

function createRanking(options: RelaySettings, client: ClientContext): Ranking<typeof RELAY_FEEDBACK> {
  const { slots, serverCount, random } = client;
  const tables = newsByServer(serverCount, options.circle);
  const contacts = new Contacts(options, client);
  const own = perServer(serverCount, { lost: 0 });
  const usual = { replies: 0, load: 0, serviceMs: 1, lagMs: options.recheck / MISSING_AFTER_LAGS };
  const newsOf = (server: Address): News => tables[server] as News;

  /** A lost request may be outstanding for ever. It shows when the server has fewer than this client alone awaits. */
  function writeOffLost(server: Address): void {
    const outstanding = client.outstanding(server);
    const requests = own.of(server);
    requests.lost = Math.max(
      Math.min(requests.lost, outstanding),
      outstanding - Math.ceil(newsOf(server).load(server)),
    );
  }

  function expectedMs(server: Address, nowMs: number): number {
    const news = newsOf(server);
    const ageMs = Math.max(0, nowMs - news.writtenAtMs(server));
    const reported = news.load(server);

    const speedKept = Math.exp(-ageMs / (SPEED_FADES_OVER * usual.serviceMs));
    const serviceMs = ewma(news.usualMs(server), news.forecastMs(server), speedKept) || usual.serviceMs;
    // News of a long queue stays true for as long as that queue takes to drain.
    const loadKept = Math.exp(-ageMs / (LOAD_FADES_OVER * usual.serviceMs + (reported * serviceMs) / slots));
    const mine = Math.max(0, client.outstanding(server) - own.of(server).lost);
    const load = ewma(usual.load, reported, loadKept) + OWN_WEIGHT * mine;
    // Clients with the same stale news must not all make the same choice.
    const scatter = Math.exp(options.spread * (1 - loadKept) ** 2 * (2 * random.fraction() - 1));

    return contacts.roundTripMs(server) + scatter * serviceMs * (SERVICE_WEIGHT + load / slots);
  }

  /** How long it has been silent, to this client or to everyone. */
  function overdueMs(server: Address, nowMs: number): number {
    return Math.max(contacts.silenceMs(server, nowMs), newsOf(server).lagMs(server) - MISSING_AFTER_LAGS * usual.lagMs);
  }

  /** A replica that is passed over for its silence or its distance gets no read to show that this has changed. */
  function checkOn(replica: Address, chosen: Address, nowMs: number): void {
    // Capped, so that a dead server's lag does not become the usual one.
    usual.lagMs = ewma(usual.lagMs, Math.min(newsOf(replica).lagMs(replica), 2 * usual.lagMs + 1), USUAL_WEIGHT);
    const isFar = contacts.roundTripMs(replica) - contacts.roundTripMs(chosen) > usual.serviceMs;
    const isSilent = overdueMs(replica, nowMs) > options.recheck;
    if (isSilent || (isFar && contacts.hasPingsToSpare)) contacts.ping(replica, nowMs);
  }

  return {
    score(server): number {
      const nowMs = client.now();
      const shunnedMs = contacts.isShunned(server, nowMs) ? SHUNNED_MS : 0;
      return Math.max(expectedMs(server, nowMs), overdueMs(server, nowMs)) + shunnedMs;
    },
    onChosen(chosen, { replicas }): void {
      const nowMs = client.now();
      contacts.onSent(chosen, nowMs);
      checkOn(replicas[random.below(replicas.length)] as Address, chosen, nowMs);
    },
    onReply({ server, responseMs, sojournMs, feedback }): void {
      contacts.onHeard(server, responseMs - sojournMs);
      contacts.onServed(server);
      const news = newsOf(server);
      news.merge(feedback.news);
      writeOffLost(server);
      const share = Math.max(USUAL_WEIGHT, 1 / ++usual.replies);
      usual.load = ewma(usual.load, news.load(server), share);
      usual.serviceMs = ewma(usual.serviceMs, news.forecastMs(server) || usual.serviceMs, share);
    },
    onFailure(server, _elapsedMs, cause): void {
      contacts.onFailure(server, client.now(), cause === "rejected");
    },
    onMessage(server, bytes): void {
      const { rows, ping } = decodeRelayNews(bytes);
      newsOf(server).merge(rows);
      writeOffLost(server);
      if (ping !== null) contacts.onHeard(server, client.now() - ping.sentAtMs);
    },
  };
}

/** This project's own policy. docs/relay.md gives the reasoning. */
export const relayPolicy = definePolicy({
  about: "Servers gossip their load and measured speed, and every reply carries news of them all. Uses no board.",
  options: relayOptions,
  feedback: RELAY_FEEDBACK,
  create: createRanking,
  createServerSide: createGossip,
});
