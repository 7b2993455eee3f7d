/** Binary data as a Latin-1 string, one character for each byte, so that it can be a key of a Map. */
export type Bytes = string;

export class StatusReply {
  constructor(readonly text: string) {}
}

/** The first word of the text is the error code, which client libraries act on. */
export class ErrorReply {
  constructor(readonly text: string) {}
}

export class DoubleReply {
  constructor(readonly text: string) {}
}

/** Members with their scores, which RESP3 sends as pairs and RESP2 as one flat list. */
export class ScoredReply {
  constructor(readonly pairs: Array<[Reply, Reply]>) {}
}

/** RESP2 has a second null, for a reply that is otherwise an array. */
export const NULL_ARRAY = Symbol("null array");

export type Reply =
  | Bytes
  | number
  | bigint
  | null
  | typeof NULL_ARRAY
  | StatusReply
  | ErrorReply
  | DoubleReply
  | ScoredReply
  | Reply[]
  | Map<Bytes, Reply>;

/** Ends a command with an error reply. A command throws it only before it has changed anything. */
export class CommandError extends Error {}

export const OK = new StatusReply("OK");
export const SYNTAX_ERROR = new ErrorReply("ERR syntax error");
export const OUT_OF_MEMORY = new ErrorReply("OOM command not allowed when used memory > 'maxmemory'.");
const QUOTED_BYTES_MAX = 64;

export function isError(reply: unknown): reply is ErrorReply {
  return reply instanceof ErrorReply;
}

/** Shortens a client's argument for an error reply, which must be one short line of printable text. */
export function printable(word: Bytes): string {
  return word.slice(0, QUOTED_BYTES_MAX).replace(/[^ -~]/g, "?");
}

export function wrongArity(command: string): ErrorReply {
  return new ErrorReply(`ERR wrong number of arguments for '${command}' command`);
}
