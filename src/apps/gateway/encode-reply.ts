import { type Bytes, ErrorReply, type Reply, StatusReply } from "../../model/cluster/keyspace/reply.js";

export type Protocol = 2 | 3;

/** For these types, RESP3 differs from RESP2 only in having a null and a map of its own. */
export function encodeReply(reply: Reply, protocol: Protocol): Bytes {
  if (typeof reply === "string") return `$${reply.length}\r\n${reply}\r\n`;
  if (typeof reply === "number" || typeof reply === "bigint") return `:${reply}\r\n`;
  if (reply === null) return protocol === 3 ? "_\r\n" : "$-1\r\n";
  if (reply instanceof StatusReply) return `+${reply.text}\r\n`;
  if (reply instanceof ErrorReply) return `-${reply.text}\r\n`;
  const items = Array.isArray(reply) ? reply : [...reply].flat();
  const header = reply instanceof Map && protocol === 3 ? `%${reply.size}` : `*${items.length}`;
  return `${header}\r\n${items.map((item) => encodeReply(item, protocol)).join("")}`;
}
