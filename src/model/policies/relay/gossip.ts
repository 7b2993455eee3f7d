import { decodeGossip, decodePing, encodeGossip } from "../../../wire/generated/codec.js";
import type { ServerContext, ServerSide } from "../policy.js";
import { ServiceForecast } from "./forecast.js";
import { circleOf, GossipTable } from "./gossip-table.js";
import type { RELAY_FEEDBACK, RelaySettings } from "./options.js";

/**
 * How many messages a server sends for each new one that it receives. The rest of the budget is earned by serving
 * requests. Gossip thus follows the traffic with no timer, and a stalled or avoided server still reports its state.
 */
const FORWARD_RATIO = 0.7;
/** With heavy-tailed sizes, a long request is likely to last longer still: by this fraction of its time so far. */
const STALL_SHARE = 0.5;

/** The server side of `relay`: it updates its own row of the gossip table, and sends the whole table on. */
export function createGossip(options: RelaySettings, server: ServerContext): ServerSide<typeof RELAY_FEEDBACK> {
  const circle = circleOf(server.self, server.serverCount, options.circle);
  const table = new GossipTable(circle);
  const forecast = new ServiceForecast();
  let sendTokens = server.random.fraction();
  /** The start of the current period in which the server has had work and finished none. */
  let stalledSinceMs = Number.POSITIVE_INFINITY;

  function freshRows(): Uint8Array {
    const nowMs = server.now();
    forecast.decay(nowMs);
    const serviceMs = forecast.nextMs;
    const running = server.running();
    stalledSinceMs = running === 0 ? Number.POSITIVE_INFINITY : Math.min(stalledSinceMs, nowMs);
    const stall = running > 0 && serviceMs > 0 ? (STALL_SHARE * running * (nowMs - stalledSinceMs)) / serviceMs : 0;
    table.write(server.self, nowMs, running + server.waiting() + stall, serviceMs, forecast.longTermMs);
    return table.rows;
  }

  function earn(messages: number): void {
    if (circle.size === 1) return;
    for (sendTokens += messages; sendTokens >= 1; sendTokens--) {
      const peer = circle.first + server.random.below(circle.size - 1);
      server.send(peer < server.self ? peer : peer + 1, encodeGossip({ rows: freshRows(), ping: null }));
    }
  }

  return {
    feedback: () => ({ table: freshRows() }),
    onServed(_sojournMs, serviceMs, expectedMs): void {
      forecast.add(server.now(), serviceMs, expectedMs);
      stalledSinceMs = Number.POSITIVE_INFINITY;
      earn(options.gossip * (1 - FORWARD_RATIO));
    },
    onMessage(from, bytes): void {
      if (from >= server.serverCount) {
        server.send(from, encodeGossip({ rows: freshRows(), ping: decodePing(bytes) }));
        return;
      }
      const knownAtMs = table.writtenAtMs(from);
      table.merge(decodeGossip(bytes).rows);
      // A duplicate earns no messages. Otherwise a network that duplicates messages could keep gossip going for ever.
      if (table.writtenAtMs(from) > knownAtMs) earn(FORWARD_RATIO);
    },
  };
}
