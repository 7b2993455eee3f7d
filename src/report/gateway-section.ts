import { formatCount, formatInstant } from "../base/format.js";
import { describeCommands, outageTableOf, type WithGateway } from "./gateway-text.js";
import type { Content } from "./markup.js";
import { folded, paragraphs, table } from "./page.js";

const OUTAGES_LISTED_MAX = 200;

/** What the applications behind the Redis gateway saw. False if they sent nothing. */
export function gatewaySection({ gateway }: WithGateway): { heading: string; body: Content } | false {
  if (!gateway?.commands) return false;
  const { header, rows } = outageTableOf(gateway, OUTAGES_LISTED_MAX);
  const lost = gateway.firstLostWrites.map(({ atMs, command, key }) => [command, key, formatInstant(atMs)]);
  const which = lost.length < gateway.lostWrites ? `the first ${lost.length} of ` : "";
  return {
    heading: "Your application",
    body: [
      paragraphs(describeCommands(gateway)),
      rows.length > 0 && table(header, rows),
      lost.length > 0 &&
        folded(
          `Lost writes (${which}${formatCount(gateway.lostWrites)})`,
          table(["Command", "Key", "Acknowledged at"], lost, [0, 1]),
        ),
    ],
  };
}
