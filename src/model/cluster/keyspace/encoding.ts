import {
  type Command,
  type CommandReply,
  type KeyChange,
  ReplyKind,
  type Word,
} from "../../../wire/generated/codec.js";
import type { Change } from "./keyspace.js";
import { type Bytes, DoubleReply, ErrorReply, NULL_ARRAY, type Reply, ScoredReply, StatusReply } from "./reply.js";

// Conversions between the keyspace's types, which hold bytes as strings, and their messages.

/** A command's name in lower case, then its arguments. */
export type Words = readonly [name: string, ...args: Bytes[]];

function toBytes(text: Bytes): Uint8Array {
  return Buffer.from(text, "latin1");
}

function toText(bytes: Uint8Array): Bytes {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

export function packWords(words: readonly Bytes[]): Word[] {
  return words.map((word) => ({ bytes: toBytes(word) }));
}

export function unpackWords(words: readonly Word[]): Bytes[] {
  return words.map(({ bytes }) => toText(bytes));
}

export function unpackCommands(commands: readonly Command[]): Words[] {
  return commands.map(({ words }) => unpackWords(words) as [string, ...Bytes[]]);
}

export function packChange({ kind, key = "", expiresAtMs = 0, text = "", fields = [] }: Change): KeyChange {
  const packed = fields.map(([field, value]) => ({
    field: toBytes(field),
    value: value === null ? null : toBytes(value),
  }));
  return { kind, key: toBytes(key), expiresAtMs, text: toBytes(text), fields: packed };
}

export function unpackChange({ kind, key, expiresAtMs, text, fields }: KeyChange): Change {
  const unpacked = fields.map(({ field, value }) => [toText(field), value === null ? null : toText(value)] as const);
  return { kind, key: toText(key), expiresAtMs, text: toText(text), fields: unpacked };
}

export function packCommandReply(reply: Reply): CommandReply {
  const packed = (kind: ReplyKind, text: Bytes, items: Reply[] = []): CommandReply => ({
    kind,
    text: toBytes(text),
    items: items.map(packCommandReply),
  });
  if (reply === null || reply === NULL_ARRAY) return packed(ReplyKind.NIL, "");
  if (typeof reply === "string") return packed(ReplyKind.BULK, reply);
  if (typeof reply !== "object") return packed(ReplyKind.INTEGER, String(reply));
  if (reply instanceof StatusReply) return packed(ReplyKind.STATUS, reply.text);
  if (reply instanceof ErrorReply) return packed(ReplyKind.ERROR, reply.text);
  if (reply instanceof DoubleReply) return packed(ReplyKind.DOUBLE, reply.text);
  if (reply instanceof ScoredReply) return packed(ReplyKind.SCORED, "", reply.pairs.flat(1) as Reply[]);
  return Array.isArray(reply) ? packed(ReplyKind.ARRAY, "", reply) : packed(ReplyKind.MAP, "", [...reply].flat());
}

export function unpackCommandReply({ kind, text, items }: CommandReply): Reply {
  switch (kind) {
    case ReplyKind.BULK:
      return toText(text);
    case ReplyKind.INTEGER:
      return BigInt(toText(text));
    case ReplyKind.STATUS:
      return new StatusReply(toText(text));
    case ReplyKind.ERROR:
      return new ErrorReply(toText(text));
    case ReplyKind.DOUBLE:
      return new DoubleReply(toText(text));
    case ReplyKind.SCORED:
      return new ScoredReply(pairsOf(items.map(unpackCommandReply)));
    case ReplyKind.ARRAY:
      return items.map(unpackCommandReply);
    case ReplyKind.MAP:
      return new Map(pairsOf(items.map(unpackCommandReply)) as Array<[Bytes, Reply]>);
    default:
      return null;
  }
}

/** The list must have an even length. */
export function pairsOf<Item>(items: readonly Item[]): Array<[Item, Item]> {
  return Array.from({ length: items.length / 2 }, (_, index) => [
    items[2 * index] as Item,
    items[2 * index + 1] as Item,
  ]);
}
