/** Binary data as a Latin-1 string, one character for each byte, so that it can be a key of a Map. */
export type Bytes = string;

export class StatusReply {
  constructor(readonly text: string) {}
}

/** The first word of the text is the error code, which client libraries act on. */
export class ErrorReply {
  constructor(readonly text: string) {}
}

export type Reply = Bytes | number | bigint | null | StatusReply | ErrorReply | Reply[] | Map<Bytes, Reply>;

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
