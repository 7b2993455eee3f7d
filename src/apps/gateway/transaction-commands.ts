import { commandOf } from "../../model/cluster/keyspace/commands.js";
import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { ErrorReply, isError, OK, type Reply } from "../../model/cluster/keyspace/reply.js";
import type { Call } from "./backend.js";
import { KEYS_PER_COMMAND_MAX } from "./limits.js";
import { Multi } from "./multi.js";
import type { Command, Session, StartedCommand } from "./session.js";

function multi(session: Session): StartedCommand {
  if (session.multi !== undefined) return { reply: new ErrorReply("ERR MULTI calls can not be nested") };
  session.multi = new Multi();
  return { reply: OK };
}

function exec(session: Session): StartedCommand {
  const { multi: open, watches, service, link, readsReplicas, backend } = session;
  if (open === undefined) return { reply: new ErrorReply("ERR EXEC without MULTI") };
  discard(session);
  const call: Call = { commands: open.commands, readsReplicas, logged: [] };
  const reply = service.refusalOf?.(link, open.commands, readsReplicas) ?? open.exec(backend, call, watches);
  return open.commands.length === 0 ? { reply } : { reply, call };
}

function discard(session: Session): StartedCommand {
  if (session.multi === undefined) return { reply: new ErrorReply("ERR DISCARD without MULTI") };
  session.multi = undefined;
  return { reply: unwatch(session) };
}

function watch({ multi: open, watches, backend, readsReplicas }: Session, words: Words): StartedCommand {
  if (open !== undefined) return { reply: new ErrorReply("ERR WATCH inside MULTI is not allowed") };
  const keys = words.slice(1);
  if (watches.reduce((count, one) => count + one.keys.length, keys.length) > KEYS_PER_COMMAND_MAX)
    return { reply: new ErrorReply(`ERR a connection may watch at most ${KEYS_PER_COMMAND_MAX} keys`) };
  const call: Call = { commands: [words], readsReplicas, logged: [] };
  const tokens = backend.run(words, call);
  watches.push({ keys, tokens });
  return { reply: tokens.then((reply) => (isError(reply) ? reply : OK)), call };
}

function unwatch(session: Session): Reply {
  session.watches = [];
  return OK;
}

export const TRANSACTION_COMMANDS: Record<string, Command> = {
  multi: { arity: 1, start: multi },
  exec: { arity: 1, start: exec },
  discard: { arity: 1, start: discard },
  watch: { arity: -2, keys: "all", flag: commandOf(["watch"]).flag, start: watch },
  unwatch: { arity: 1, run: unwatch },
};
