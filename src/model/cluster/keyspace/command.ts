import type { Bytes, Reply } from "./reply.js";
import type { Transaction } from "./transaction.js";

/** What `COMMAND INFO` says of a command. */
export interface CommandSignature {
  /** Redis's convention: the number of arguments including the command's name, or its negative for "at least". */
  readonly arity: number;
  /** Which arguments are keys. With `pairs`, every other one is. */
  readonly keys?: "first" | "all" | "pairs";
  /** A `denyoom` command is a write that can add data, and so is refused once the limit on memory is reached. */
  readonly flag?: "readonly" | "write" | "denyoom" | "no_auth";
}

/** A command that a replica set runs. One that names no key acts on the whole keyspace. */
export interface DataCommand extends CommandSignature {
  /** Its reply can be as large as a whole hash, or the list of all keys. */
  readonly listsContents?: boolean;
  /** The arguments fit `arity`. May throw a `CommandError`. */
  run(transaction: Transaction, args: Arguments): Reply;
}

/** Typed as if every command had three, since `arity` is checked before a command runs. */
export type Arguments = readonly [Bytes, Bytes, Bytes, ...Bytes[]];

export type DataCommands = Readonly<Record<string, DataCommand>>;

/** Declares a command whose only key is its first argument. */
export function onKey(arity: number, flag: "readonly" | "write" | "denyoom", run: DataCommand["run"]): DataCommand {
  return { arity, keys: "first", flag, run };
}
