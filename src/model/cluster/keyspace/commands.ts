import type { Arguments, DataCommand } from "./command.js";
import type { Words } from "./encoding.js";
import { EXPIRY_COMMANDS } from "./expiry-commands.js";
import { HASH_COMMANDS } from "./hash-commands.js";
import { KEY_COMMANDS } from "./key-commands.js";
import { type Bytes, CommandError, ErrorReply, type Reply } from "./reply.js";
import { SORTED_SET_COMMANDS } from "./sorted-set-commands.js";
import { STRING_COMMANDS } from "./string-commands.js";
import type { Transaction } from "./transaction.js";

export const DATA_COMMANDS: ReadonlyMap<string, DataCommand> = new Map(
  Object.entries({ ...STRING_COMMANDS, ...HASH_COMMANDS, ...SORTED_SET_COMMANDS, ...KEY_COMMANDS, ...EXPIRY_COMMANDS }),
);

// The gateway has checked the name and the arity of every command that these functions are given.

export function commandOf([name]: Words): DataCommand {
  return DATA_COMMANDS.get(name) as DataCommand;
}

export function isWrite(words: Words): boolean {
  return commandOf(words).flag !== "readonly";
}

export function keysOf(words: Words): Bytes[] {
  const { keys } = commandOf(words);
  if (keys === "pairs") return words.filter((_, index) => index % 2 === 1);
  return keys === undefined ? [] : words.slice(1, keys === "first" ? 2 : undefined);
}

export function distinctKeysOf(commands: readonly Words[]): Bytes[] {
  return [...new Set(commands.flatMap(keysOf))];
}

/** As in Redis, a command that fails does not stop those after it. */
export function runCommands(transaction: Transaction, commands: readonly Words[]): Reply[] {
  return commands.map((words) => {
    try {
      return commandOf(words).run(transaction, words.slice(1) as unknown as Arguments);
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      return new ErrorReply(error.message);
    }
  });
}
