import {
  type Bytes,
  DoubleReply,
  ErrorReply,
  NULL_ARRAY,
  type Reply,
  ScoredReply,
  StatusReply,
} from "../../model/cluster/keyspace/reply.js";

export type Protocol = 2 | 3;

export function encodeReply(reply: Reply, protocol: Protocol): Bytes {
  if (typeof reply === "string") return `$${reply.length}\r\n${reply}\r\n`;
  if (typeof reply === "number" || typeof reply === "bigint") return `:${reply}\r\n`;
  if (reply === null) return protocol === 3 ? "_\r\n" : "$-1\r\n";
  if (reply === NULL_ARRAY) return protocol === 3 ? "_\r\n" : "*-1\r\n";
  if (reply instanceof StatusReply) return `+${reply.text}\r\n`;
  if (reply instanceof ErrorReply) return `-${reply.text}\r\n`;
  if (reply instanceof DoubleReply) return protocol === 3 ? `,${reply.text}\r\n` : encodeReply(reply.text, protocol);
  if (reply instanceof ScoredReply) return encodeReply(protocol === 3 ? reply.pairs : reply.pairs.flat(), protocol);
  const items = Array.isArray(reply) ? reply : [...reply].flat();
  const header = reply instanceof Map && protocol === 3 ? `%${reply.size}` : `*${items.length}`;
  return `${header}\r\n${items.map((item) => encodeReply(item, protocol)).join("")}`;
}

/** RESP3 marks an array that answers no command. */
export function encodePush(items: Reply[], protocol: Protocol): Bytes {
  return `${protocol === 3 ? ">" : "*"}${encodeReply(items, protocol).slice(1)}`;
}
