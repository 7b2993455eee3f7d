import type { CommandSignature } from "../../model/cluster/keyspace/command.js";
import { DATA_COMMANDS, keysOf } from "../../model/cluster/keyspace/commands.js";
import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { ITEM_OVERHEAD_BYTES } from "../../model/cluster/keyspace/limits.js";
import {
  type Bytes,
  ErrorReply,
  OK,
  printable,
  type Reply,
  StatusReply,
  SYNTAX_ERROR,
  wrongArity,
} from "../../model/cluster/keyspace/reply.js";
import { auth, client, config, hello, info, NO_AUTH, unknownSubcommand } from "./handshake.js";
import { KEY_BYTES_MAX, KEYS_PER_COMMAND_MAX, VALUE_BYTES_MAX } from "./limits.js";
import { Multi } from "./multi.js";
import { sizeOfWords } from "./reply-sizes.js";
import type { Session } from "./session.js";

/** A command that the gateway answers itself. */
interface LocalCommand extends CommandSignature {
  run(session: Session, args: Bytes[]): Reply;
}

/** A command that has started: its reply, and while that is pending, how many keys it names and how large it may be. */
export interface StartedCommand {
  readonly reply: Reply | Promise<Reply>;
  readonly keys?: number;
  readonly replyBytes?: number;
}

const PONG = new StatusReply("PONG");
const NO_SUCH_DATABASE = new ErrorReply("ERR DB index is out of range");
/** These run at once even after `MULTI`. */
const NEVER_QUEUED = ["multi", "discard", "quit", "reset"];

const LOCAL_COMMANDS = new Map<string, LocalCommand>(
  Object.entries<LocalCommand>({
    multi: { arity: 1, run: multi },
    discard: { arity: 1, run: discard },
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

const COMMANDS = new Map<string, CommandSignature>([...DATA_COMMANDS, ...LOCAL_COMMANDS, ["exec", { arity: 1 }]]);

export function startCommand(session: Session, [givenName = "", ...args]: readonly Bytes[]): StartedCommand {
  const name = givenName.toLowerCase();
  const words: Words = [name, ...args];
  const { multi: open, backend, server } = session;
  const refusal = COMMANDS.has(name)
    ? refusalOf(session, words)
    : new ErrorReply(`ERR unknown command '${printable(givenName)}'`);
  if (refusal !== undefined) {
    open?.abort();
    return { reply: refusal };
  }
  if (name === "exec") return exec(session);
  const local = LOCAL_COMMANDS.get(name);
  if (local !== undefined) {
    const run = (): Reply => local.run(session, args);
    if (open === undefined || NEVER_QUEUED.includes(name)) return { reply: run() };
    return { reply: open.queueLocal(sizeOfWords(words) + ITEM_OVERHEAD_BYTES * words.length, run) };
  }
  server.replySizes.note(words);
  if (open !== undefined) return { reply: open.queueForCluster(words) };
  return sentToCluster(session, [words], backend.run(words));
}

function refusalOf(session: Session, words: Words): ErrorReply | undefined {
  const [name] = words;
  const { arity, flag } = COMMANDS.get(name) as CommandSignature;
  if (!session.isAuthenticated && flag !== "no_auth") return NO_AUTH;
  if (arity > 0 ? words.length !== arity : words.length < -arity) return wrongArity(name);
  if (!DATA_COMMANDS.has(name)) return undefined;
  const keys = keysOf(words);
  if (keys.length > KEYS_PER_COMMAND_MAX)
    return new ErrorReply(`ERR a command may name at most ${KEYS_PER_COMMAND_MAX} keys`);
  if (keys.some((key) => key.length > KEY_BYTES_MAX))
    return new ErrorReply(`ERR a key may have at most ${KEY_BYTES_MAX} bytes`);
  if (words.some((word) => word.length > VALUE_BYTES_MAX))
    return new ErrorReply(`ERR a value may have at most ${VALUE_BYTES_MAX} bytes`);
  return undefined;
}

function sentToCluster(
  { server }: Session,
  commands: readonly Words[],
  reply: StartedCommand["reply"],
): StartedCommand {
  const replyBytes = commands.reduce((sum, words) => sum + server.replySizes.expectedFor(words), 0);
  return { reply, keys: commands.flatMap(keysOf).length, replyBytes };
}

function multi(session: Session): Reply {
  if (session.multi !== undefined) return new ErrorReply("ERR MULTI calls can not be nested");
  session.multi = new Multi();
  return OK;
}

function exec(session: Session): StartedCommand {
  const { multi: open } = session;
  if (open === undefined) return { reply: new ErrorReply("ERR EXEC without MULTI") };
  session.multi = undefined;
  return sentToCluster(session, open.commands, open.exec(session.backend));
}

function discard(session: Session): Reply {
  if (session.multi === undefined) return new ErrorReply("ERR DISCARD without MULTI");
  session.multi = undefined;
  return OK;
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
  const positions = keys === undefined ? [0, 0, 0] : [1, keys === "first" ? 1 : -1, keys === "pairs" ? 2 : 1];
  const flags = flag === undefined ? [] : flag === "denyoom" ? ["write", flag] : [flag];
  return [name, arity, flags.map((one) => new StatusReply(one)), ...positions, [], [], [], []];
}
