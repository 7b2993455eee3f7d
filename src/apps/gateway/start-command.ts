import { keysOf } from "../../model/cluster/keyspace/commands.js";
import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { ITEM_OVERHEAD_BYTES } from "../../model/cluster/keyspace/limits.js";
import { type Bytes, ErrorReply, printable, type Reply, wrongArity } from "../../model/cluster/keyspace/reply.js";
import type { Call } from "./backend.js";
import { NO_AUTH } from "./handshake.js";
import { KEY_BYTES_MAX, KEYS_PER_COMMAND_MAX, VALUE_BYTES_MAX } from "./limits.js";
import { sizeOfWords } from "./reply-sizes.js";
import type { Command, Session, StartedCommand } from "./session.js";

/** Over RESP2, a subscriber could not tell any other reply from a message. */
const WHILE_SUBSCRIBED = /^(p?(un)?subscribe|ping|quit|reset)$/;

export function startCommand(session: Session, [givenName = "", ...args]: readonly Bytes[]): StartedCommand {
  const name = givenName.toLowerCase();
  const words: Words = [name, ...args];
  const { multi, backend, server, service, link, readsReplicas } = session;
  const refuse = (reply: ErrorReply, call?: Call): StartedCommand => {
    multi?.abort();
    return { reply, call };
  };
  const command = service.commands.get(name);
  if (command === undefined) return refuse(new ErrorReply(`ERR unknown command '${printable(givenName)}'`));
  const mistake = mistakeIn(session, command, words) ?? command.mistakeIn?.(args);
  if (mistake !== undefined) return refuse(mistake);
  if (command.flag === "readonly" || command.flag === "write" || command.flag === "denyoom") {
    const call: Call = { commands: [words], readsReplicas, logged: [] };
    const refusal = excessIn(words) ?? service.refusalOf?.(link, call.commands, readsReplicas);
    if (refusal !== undefined) return refuse(refusal, call);
    if (command.start !== undefined) return command.start(session, words);
    server.replySizes.note(words);
    return multi === undefined ? { reply: backend.run(words, call), call } : { reply: multi.queueForCluster(words) };
  }
  if (command.start !== undefined && (multi === undefined || command.run === undefined))
    return command.start(session, words);
  const run = (): Reply => command.run?.(session, args) as Reply;
  return { reply: multi?.queueLocal(sizeOfWords(words) + ITEM_OVERHEAD_BYTES * words.length, run) ?? run() };
}

function mistakeIn(session: Session, { arity, flag }: Command, words: Words): ErrorReply | undefined {
  const [name] = words;
  if (!session.isAuthenticated && flag !== "no_auth") return NO_AUTH;
  if (arity > 0 ? words.length !== arity : words.length < -arity) return wrongArity(name);
  if (session.subscriptionCount === 0 || session.protocol === 3 || WHILE_SUBSCRIBED.test(name)) return undefined;
  return new ErrorReply(
    `ERR Can't execute '${name}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context`,
  );
}

function excessIn(words: Words): ErrorReply | undefined {
  const keys = keysOf(words);
  if (keys.length > KEYS_PER_COMMAND_MAX)
    return new ErrorReply(`ERR a command may name at most ${KEYS_PER_COMMAND_MAX} keys`);
  if (keys.some((key) => key.length > KEY_BYTES_MAX))
    return new ErrorReply(`ERR a key may have at most ${KEY_BYTES_MAX} bytes`);
  if (words.some((word) => word.length > VALUE_BYTES_MAX))
    return new ErrorReply(`ERR a value may have at most ${VALUE_BYTES_MAX} bytes`);
  return undefined;
}
