import { DATA_COMMANDS } from "../../model/cluster/keyspace/commands.js";
import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { isInteger } from "../../model/cluster/keyspace/integers.js";
import {
  type Bytes,
  ErrorReply,
  OK,
  type Reply,
  StatusReply,
  SYNTAX_ERROR,
  wrongArity,
} from "../../model/cluster/keyspace/reply.js";
import { auth, CLIENT, config, hello, info, unknownSubcommand } from "./handshake.js";
import type { Command, Service, Session, StartedCommand } from "./session.js";
import { TRANSACTION_COMMANDS } from "./transaction-commands.js";

const PONG = new StatusReply("PONG");
const NO_SUCH_DATABASE = new ErrorReply("ERR DB index is out of range");
const NO_CLUSTER = new ErrorReply("ERR This instance has cluster support disabled");

/** What every port takes, a sentinel's included. */
export const CONNECTION_COMMANDS: Record<string, Command> = {
  ping: { arity: -1, run: ping },
  hello: { arity: -1, flag: "no_auth", run: hello },
  auth: { arity: -2, flag: "no_auth", run: auth },
  quit: { arity: -1, flag: "no_auth", start: quit },
  reset: { arity: 1, flag: "no_auth", start: reset },
  client: CLIENT,
  info: { arity: -1, run: info },
  role: { arity: 1, run: ({ service, link }) => service.role(link) },
  command: { arity: -1, run: commandInfo },
};

/** What a port with data takes, unless it is in a cluster. */
export const SERVER_COMMANDS: Record<string, Command> = {
  ...(Object.fromEntries(DATA_COMMANDS) as Record<string, Pick<Command, "arity">>),
  ...CONNECTION_COMMANDS,
  ...TRANSACTION_COMMANDS,
  echo: { arity: 2, run: (_, [text]) => text as Bytes },
  select: { arity: 2, run: (_, [index]) => (index === "0" ? OK : NO_SUCH_DATABASE) },
  config: { arity: -2, run: config },
  time: { arity: 1, run: time },
  // A transaction cannot wait, so no replica is known to have its writes.
  wait: { arity: 3, start: wait, run: () => 0 },
  cluster: { arity: -2, run: () => NO_CLUSTER },
  readonly: { arity: 1, run: () => NO_CLUSTER },
  readwrite: { arity: 1, run: () => NO_CLUSTER },
  asking: { arity: 1, run: () => NO_CLUSTER },
};

function ping({ subscriptionCount, protocol }: Session, args: Bytes[]): Reply {
  if (args.length > 1) return wrongArity("ping");
  return subscriptionCount > 0 && protocol === 2 ? ["pong", args[0] ?? ""] : (args[0] ?? PONG);
}

function quit(session: Session): StartedCommand {
  session.hasQuit = true;
  return { reply: OK };
}

function reset(session: Session): StartedCommand {
  session.reset();
  return { reply: new StatusReply("RESET") };
}

/** Keys expire by this same clock. */
function time(): Reply {
  const nowMs = Date.now();
  return [String(Math.floor(nowMs / 1000)), String(1000 * (nowMs % 1000))];
}

function wait({ backend }: Session, [, replicas = "", timeout = ""]: Words): StartedCommand {
  if (!isInteger(replicas)) return { reply: new ErrorReply("ERR value is not an integer or out of range") };
  if (!isInteger(timeout)) return { reply: new ErrorReply("ERR timeout is not an integer or out of range") };
  if (Number(timeout) < 0) return { reply: new ErrorReply("ERR timeout is negative") };
  const replicasWanted = Number(replicas);
  return {
    reply: backend.waitForReplicas(replicasWanted, Number(timeout) || Number.POSITIVE_INFINITY),
    call: { commands: [], replicasWanted, readsReplicas: false, logged: [] },
  };
}

function commandInfo({ service: { commands } }: Session, [subcommand = "info", ...names]: Bytes[]): Reply {
  switch (subcommand.toLowerCase()) {
    case "info":
      return (names.length > 0 ? names : [...commands.keys()]).map((name) => describe(name.toLowerCase(), commands));
    case "count":
      return commands.size;
    case "list":
      return names.length > 0 ? SYNTAX_ERROR : [...commands.keys()];
    case "docs":
      return new Map();
    default:
      return unknownSubcommand("command", subcommand);
  }
}

/** An entry of `COMMAND INFO`. The last four fields (categories, tips, key specifications, subcommands) are empty. */
function describe(name: string, commands: Service["commands"]): Reply {
  const command = commands.get(name);
  if (command === undefined) return null;
  const { arity, flag, keys } = command;
  const positions = keys === undefined ? [0, 0, 0] : [1, keys === "first" ? 1 : -1, keys === "pairs" ? 2 : 1];
  const flags = flag === undefined ? [] : flag === "denyoom" ? ["write", flag] : [flag];
  return [name, arity, flags.map((one) => new StatusReply(one)), ...positions, [], [], [], []];
}
