import { decodePing, decodeRelayNews, encodeRelayNews } from "../../../wire/generated/codec.js";
import type { ServerContext, ServerSide } from "../policy.js";
import { ServiceForecast } from "./forecast.js";
import { circleOf, News } from "./news.js";
import type { RELAY_FEEDBACK, RelaySettings } from "./options.js";

/**
 * Messages earned by hearing one. The rest of the budget is earned by serving, so gossip follows the traffic with no
 * timer, and yet a server that is stuck or shunned still has its say.
 */
const PASSED_ON = 0.7;
/** With heavy-tailed sizes, the longer a request has taken the longer it will: by this share of the time so far. */
const STALL_SHARE = 0.5;

/** The side of `relay` in a server: it writes its own row of the news, and passes on all that it has heard. */
export function createGossip(options: RelaySettings, server: ServerContext): ServerSide<typeof RELAY_FEEDBACK> {
  const circle = circleOf(server.self, server.serverCount, options.circle);
  const news = new News(circle);
  const forecast = new ServiceForecast();
  let messagesOwed = server.random.fraction();
  /** Since when it is known to have had work and finished none. */
  let stalledSinceMs = Number.POSITIVE_INFINITY;

  function freshRows(): Uint8Array {
    const nowMs = server.now();
    forecast.age(nowMs);
    const serviceMs = forecast.nextMs;
    const running = server.running();
    stalledSinceMs = running === 0 ? Number.POSITIVE_INFINITY : Math.min(stalledSinceMs, nowMs);
    const stall = running > 0 && serviceMs > 0 ? (STALL_SHARE * running * (nowMs - stalledSinceMs)) / serviceMs : 0;
    news.write(server.self, nowMs, running + server.waiting() + stall, serviceMs, forecast.usualMs);
    return news.rows;
  }

  function earn(messages: number): void {
    if (circle.size === 1) return;
    for (messagesOwed += messages; messagesOwed >= 1; messagesOwed--) {
      const peer = circle.first + server.random.below(circle.size - 1);
      server.send(peer < server.self ? peer : peer + 1, encodeRelayNews({ rows: freshRows(), ping: null }));
    }
  }

  return {
    feedback: () => ({ news: freshRows() }),
    onServed(_sojournMs, serviceMs, expectedMs): void {
      forecast.add(server.now(), serviceMs, expectedMs);
      stalledSinceMs = Number.POSITIVE_INFINITY;
      earn(options.gossip * (1 - PASSED_ON));
    },
    onMessage(from, bytes): void {
      if (from >= server.serverCount) {
        server.send(from, encodeRelayNews({ rows: freshRows(), ping: decodePing(bytes) }));
        return;
      }
      const knownAtMs = news.writtenAtMs(from);
      news.merge(decodeRelayNews(bytes).rows);
      // A repeat earns nothing, or a network that repeats messages could keep them going for ever.
      if (news.writtenAtMs(from) > knownAtMs) earn(PASSED_ON);
    },
  };
}
