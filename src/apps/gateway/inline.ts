import type { Bytes } from "../../model/cluster/keyspace/reply.js";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", a: "\x07" };
/** An argument is unquoted text, then optionally quoted text, which must be followed by a space or the end of the line. */
const WORD = /([^ \t"']*)(?:"((?:[^"\\]|\\.)*)"|'((?:\\'|\\(?!')|[^'\\])*)')?(?:[ \t]+|$)/sy;

/** Splits an inline command, as typed into telnet, into arguments. Returns undefined if its quotes do not balance. */
export function splitInline(line: Bytes): Bytes[] | undefined {
  const args: Bytes[] = [];
  WORD.lastIndex = line.search(/[^ \t]|$/);
  while (WORD.lastIndex < line.length) {
    const match = WORD.exec(line);
    if (match === null) return undefined;
    const [, bare, inDouble = "", inSingle = ""] = match;
    const word = bare + decodeEscapes(inDouble) + inSingle.replaceAll("\\'", "'");
    // The copy matters: a V8 substring that is stored as a key would keep the whole line in memory.
    args.push(Buffer.from(word, "latin1").toString("latin1"));
  }
  return args;
}

function decodeEscapes(text: string): Bytes {
  return text.replace(/\\(?:x([\da-fA-F]{2})|(.))/gs, (_, hex: string | undefined, letter: string) =>
    hex === undefined ? (ESCAPES[letter] ?? letter) : String.fromCharCode(Number.parseInt(hex, 16)),
  );
}
