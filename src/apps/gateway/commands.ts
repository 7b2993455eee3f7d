import { auth, client, config, hello, info, NO_AUTH, unknownSubcommand } from "./handshake.js";
import { KEY_BYTES_MAX, KEYS_PER_COMMAND_MAX, VALUE_BYTES_MAX } from "./limits.js";
import { type Bytes, ErrorReply, OK, quoted, type Reply, StatusReply, SYNTAX_ERROR, wrongArity } from "./reply.js";
import type { Session } from "./session.js";

interface Command {
  /** Redis's convention: the number of arguments including the command's name, or its negative for "at least". */
  readonly arity: number;
  readonly keys?: "first" | "all";
  readonly flag?: "readonly" | "write" | "no_auth";
  run(session: Session, args: Bytes[]): Reply | Promise<Reply>;
}

/** A command that has started: its reply, which may still be pending, and the keys that it reads or writes. */
export interface StartedCommand {
  readonly reply: Reply | Promise<Reply>;
  readonly keys: readonly Bytes[];
}

const PONG = new StatusReply("PONG");
const NO_TRANSACTIONS = new ErrorReply("ERR transactions are not supported. Nothing runs until EXEC or DISCARD.");
const NO_SUCH_DATABASE = new ErrorReply("ERR DB index is out of range");
const EXPIRY_OPTIONS = ["ex", "px", "exat", "pxat"];
const CONDITIONAL_OPTIONS = ["nx", "xx", "get", "ifeq", "ifne", "ifdeq", "ifdne"];
const TRANSACTION_ENDINGS = ["exec", "discard", "quit", "reset"];

const COMMANDS = new Map<string, Command>(
  Object.entries<Command>({
    get: { arity: 2, keys: "first", flag: "readonly", run: ({ keyspace }, [key]) => keyspace.get(key as Bytes) },
    mget: { arity: -2, keys: "all", flag: "readonly", run: ({ keyspace }, keys) => keyspace.getAll(keys) },
    exists: { arity: -2, keys: "all", flag: "readonly", run: ({ keyspace }, keys) => keyspace.countExisting(keys) },
    set: { arity: -3, keys: "first", flag: "write", run: set },
    del: { arity: -2, keys: "all", flag: "write", run: ({ keyspace }, keys) => keyspace.deleteAll(keys) },
    ping: { arity: -1, run: (_, args) => (args.length > 1 ? wrongArity("ping") : (args[0] ?? PONG)) },
    echo: { arity: 2, run: (_, [text]) => text as Bytes },
    select: { arity: 2, run: (_, [index]) => (index === "0" ? OK : NO_SUCH_DATABASE) },
    hello: { arity: -1, flag: "no_auth", run: hello },
    auth: { arity: -2, flag: "no_auth", run: auth },
    quit: { arity: -1, flag: "no_auth", run: quit },
    reset: { arity: 1, flag: "no_auth", run: reset },
    client: { arity: -2, run: client },
    info: { arity: -1, run: info },
    config: { arity: -2, run: config },
    command: { arity: -1, run: (_, args) => commandInfo(args) },
  }),
);

export function startCommand(session: Session, [givenName = "", ...args]: readonly Bytes[]): StartedCommand {
  const name = givenName.toLowerCase();
  const command = COMMANDS.get(name);
  const refuse = (reply: Reply): StartedCommand => ({ reply, keys: [] });
  if (name === "multi" && session.isAuthenticated) session.isInTransaction = true;
  if (session.isInTransaction && (command === undefined || !TRANSACTION_ENDINGS.includes(name)))
    return refuse(replyInTransaction(session, name));
  if (command === undefined) return refuse(new ErrorReply(`ERR unknown command ${quoted(givenName)}`));
  const { arity, flag } = command;
  if (!session.isAuthenticated && flag !== "no_auth") return refuse(NO_AUTH);
  if (arity > 0 ? args.length + 1 !== arity : args.length + 1 < -arity) return refuse(wrongArity(name));
  const keys = command.keys === "all" ? args : args.slice(0, command.keys === "first" ? 1 : 0);
  if (keys.length > KEYS_PER_COMMAND_MAX)
    return refuse(new ErrorReply(`ERR a command may name at most ${KEYS_PER_COMMAND_MAX} keys`));
  if (keys.some((key) => key.length > KEY_BYTES_MAX))
    return refuse(new ErrorReply(`ERR a key may have at most ${KEY_BYTES_MAX} bytes`));
  return { reply: command.run(session, args), keys };
}

/**
 * Client libraries send a whole transaction before they learn that `MULTI` was refused. So every command up to its end
 * is refused too, or the writes would be applied without atomicity.
 */
function replyInTransaction(session: Session, name: string): Reply {
  if (!TRANSACTION_ENDINGS.includes(name)) return NO_TRANSACTIONS;
  session.isInTransaction = false;
  return name === "discard" ? OK : new ErrorReply("EXECABORT Transaction discarded: transactions are not supported.");
}

function set({ keyspace }: Session, [key = "", value = "", ...options]: Bytes[]): Reply | Promise<Reply> {
  // Keys never expire, so KEEPTTL changes nothing, and is the only option that is accepted.
  const option = options.map((word) => word.toLowerCase()).find((word) => word !== "keepttl");
  if (option !== undefined) {
    const refuse = (why: string): Reply => new ErrorReply(`ERR SET ${option.toUpperCase()} is not supported: ${why}`);
    if (EXPIRY_OPTIONS.includes(option)) return refuse("the cluster's keys do not expire");
    return CONDITIONAL_OPTIONS.includes(option)
      ? refuse("the cluster cannot read and write in one step")
      : SYNTAX_ERROR;
  }
  if (value.length > VALUE_BYTES_MAX) return new ErrorReply(`ERR a value may have at most ${VALUE_BYTES_MAX} bytes`);
  return keyspace.set(key, value);
}

function quit(session: Session): Reply {
  session.hasQuit = true;
  return OK;
}

function reset(session: Session): Reply {
  session.reset();
  return new StatusReply("RESET");
}

function commandInfo([subcommand = "info", ...names]: Bytes[]): Reply {
  switch (subcommand.toLowerCase()) {
    case "info":
      return (names.length > 0 ? names : [...COMMANDS.keys()]).map((name) => describe(name.toLowerCase()));
    case "count":
      return COMMANDS.size;
    case "list":
      return names.length > 0 ? SYNTAX_ERROR : [...COMMANDS.keys()];
    case "docs":
      return new Map();
    default:
      return unknownSubcommand("command", subcommand);
  }
}

/** An entry of `COMMAND INFO`. The last four fields (categories, tips, key specifications, subcommands) are empty. */
function describe(name: string): Reply {
  const command = COMMANDS.get(name);
  if (command === undefined) return null;
  const { arity, flag, keys } = command;
  const positions = keys === undefined ? [0, 0, 0] : [1, keys === "all" ? -1 : 1, 1];
  return [name, arity, flag === undefined ? [] : [new StatusReply(flag)], ...positions, [], [], [], []];
}
