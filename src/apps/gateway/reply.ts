/** Bytes held as Latin-1 text, one to a character, so that any of them can be a key. */
export type Bytes = string;
export type Protocol = 2 | 3;

export class Status {
  constructor(readonly text: string) {}
}

/** An error reply. Its first word is the code that client libraries go by. */
export class Refusal {
  constructor(readonly text: string) {}
}

export type Reply = Bytes | number | null | Status | Refusal | Reply[] | Map<Bytes, Reply>;

export const OK = new Status("OK");
export const SYNTAX_ERROR = new Refusal("ERR syntax error");
const QUOTED_BYTES_MAX = 64;

/** A peer's own word, made fit to go in an error's one line. */
export function quoted(word: Bytes): string {
  return `'${word.slice(0, QUOTED_BYTES_MAX).replace(/[^ -~]/g, "?")}'`;
}

export function wrongArity(command: string): Refusal {
  return new Refusal(`ERR wrong number of arguments for '${command}' command`);
}

/** Of these types, RESP3 differs from RESP2 only in having a null and a map of its own. */
export function encodeReply(reply: Reply, protocol: Protocol): Bytes {
  if (typeof reply === "string") return `$${reply.length}\r\n${reply}\r\n`;
  if (typeof reply === "number") return `:${reply}\r\n`;
  if (reply === null) return protocol === 3 ? "_\r\n" : "$-1\r\n";
  if (reply instanceof Status) return `+${reply.text}\r\n`;
  if (reply instanceof Refusal) return `-${reply.text}\r\n`;
  const items = Array.isArray(reply) ? reply : [...reply].flat();
  const header = reply instanceof Map && protocol === 3 ? `%${reply.size}` : `*${items.length}`;
  return `${header}\r\n${items.map((item) => encodeReply(item, protocol)).join("")}`;
}
