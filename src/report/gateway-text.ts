import { formatCount, formatInstant, formatSpan, indent, plural, table } from "../base/format.js";
import type { GatewayResult } from "../metrics/gateway-schema.js";

const OUTAGES_LISTED_MAX = 8;
const LOST_WRITES_LISTED_MAX = 3;

/** A run with or without the Redis gateway. */
type WithGateway = { readonly gateway?: GatewayResult | undefined };

/** One line for the overview. False if no application sent anything. */
export function summarizeApplication({ gateway }: WithGateway): string | false {
  if (!gateway?.commands) return false;
  const { longestOutageMs, lostWrites, outages } = gateway;
  return [
    outages.length === 0 ? "no outage" : `longest outage ${formatSpan(longestOutageMs)}`,
    outages.some(({ hasEnded }) => !hasEnded) && "NOT SERVED AGAIN by the end",
    lostWrites === 0 ? "no acknowledged write lost" : `${plural(lostWrites, "acknowledged write")} LOST`,
  ]
    .filter(Boolean)
    .join("; ");
}

/** What the applications behind the gateway saw, as lines of a summary. */
export function describeApplication({ gateway }: WithGateway): string[] {
  if (!gateway?.commands) return [];
  const { mode, commands, errors, closedConnections, latencyMs, heldMs } = gateway;
  const codes = Object.entries(errors).map(([code, count]) => `${formatCount(count)} ${code}`);
  const spans = ({ p50, p99, max }: typeof latencyMs): string =>
    `${formatSpan(p50 ?? 0)} at p50, ${formatSpan(p99 ?? 0)} at p99 and ${formatSpan(max ?? 0)} at most`;
  return [
    `Your application, in ${mode} mode and in real time`,
    ...indent([
      `${plural(commands, "command")} got a reply, ${codes.length === 0 ? "and none an error" : `with these errors: ${codes.join(", ")}`}.`,
      ...(closedConnections === 0 ? [] : [`Faults and failovers closed ${plural(closedConnections, "connection")}.`]),
      `Latency was ${spans(latencyMs)}.`,
      ...(heldMs === null ? [] : [`Holds of the clock added ${spans(heldMs)}.`]),
      ...describeLostWrites(gateway),
      ...describeOutages(gateway),
    ]),
  ];
}

function describeLostWrites({ lostWrites, firstLostWrites }: GatewayResult): string[] {
  if (lostWrites === 0) return [];
  const first = firstLostWrites
    .slice(0, LOST_WRITES_LISTED_MAX)
    .map(({ atMs, command, key }) => `${command} ${key} at ${formatInstant(atMs)}`);
  const examples = first.length === 0 ? "" : `, starting with ${first.join(", ")}`;
  return [`A failover LOST ${plural(lostWrites, "acknowledged write")}${examples}.`];
}

function describeOutages({ outages }: GatewayResult): string[] {
  if (outages.length === 0) return [];
  const longest = outages.toSorted((first, second) => second.lengthMs - first.lengthMs).slice(0, OUTAGES_LISTED_MAX);
  const rows = outages
    .filter((outage) => longest.includes(outage))
    .map(({ shard, of, atMs, lengthMs, failed, hasEnded }) => [
      `  ${of} of shard ${shard}`,
      formatInstant(atMs),
      `${hasEnded ? "" : "over "}${formatSpan(lengthMs)}`,
      formatCount(failed),
    ]);
  const omitted = outages.length - rows.length;
  return [
    ...table([["Outages", "from", "length", "errors"], ...rows], "right"),
    ...(omitted > 0 ? [`  and ${formatCount(omitted)} shorter`] : []),
  ];
}
