/** Binary data as a Latin-1 string, one character for each byte, so that it can be a key of a Map. */
export type Bytes = string;
export type Protocol = 2 | 3;

export class StatusReply {
  constructor(readonly text: string) {}
}

/** The first word of the text is the error code, which client libraries act on. */
export class ErrorReply {
  constructor(readonly text: string) {}
}

export type Reply = Bytes | number | null | StatusReply | ErrorReply | Reply[] | Map<Bytes, Reply>;

export const OK = new StatusReply("OK");
export const SYNTAX_ERROR = new ErrorReply("ERR syntax error");
const QUOTED_BYTES_MAX = 64;

/** Quotes a client's argument for an error reply, which must be one short line of printable text. */
export function quoted(word: Bytes): string {
  return `'${word.slice(0, QUOTED_BYTES_MAX).replace(/[^ -~]/g, "?")}'`;
}

export function wrongArity(command: string): ErrorReply {
  return new ErrorReply(`ERR wrong number of arguments for '${command}' command`);
}

/** For these types, RESP3 differs from RESP2 only in having a null and a map of its own. */
export function encodeReply(reply: Reply, protocol: Protocol): Bytes {
  if (typeof reply === "string") return `$${reply.length}\r\n${reply}\r\n`;
  if (typeof reply === "number") return `:${reply}\r\n`;
  if (reply === null) return protocol === 3 ? "_\r\n" : "$-1\r\n";
  if (reply instanceof StatusReply) return `+${reply.text}\r\n`;
  if (reply instanceof ErrorReply) return `-${reply.text}\r\n`;
  const items = Array.isArray(reply) ? reply : [...reply].flat();
  const header = reply instanceof Map && protocol === 3 ? `%${reply.size}` : `*${items.length}`;
  return `${header}\r\n${items.map((item) => encodeReply(item, protocol)).join("")}`;
}
