import type { Bytes } from "./reply.js";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", a: "\x07" };
/** A bare part, then perhaps a quoted one, which must end the word. */
const WORD = /([^ \t"']*)(?:"((?:[^"\\]|\\.)*)"|'((?:\\'|\\(?!')|[^'\\])*)')?(?:[ \t]+|$)/sy;

/** The words of a command as it is typed into telnet. Undefined if its quotes do not balance. */
export function splitInline(line: Bytes): Bytes[] | undefined {
  const words: Bytes[] = [];
  WORD.lastIndex = line.search(/[^ \t]|$/);
  while (WORD.lastIndex < line.length) {
    const match = WORD.exec(line);
    if (match === null) return undefined;
    const [, bare, inDouble = "", inSingle = ""] = match;
    const word = bare + withoutEscapes(inDouble) + inSingle.replaceAll("\\'", "'");
    // Copied, since a slice that is kept as a key would keep its whole line in memory.
    words.push(Buffer.from(word, "latin1").toString("latin1"));
  }
  return words;
}

function withoutEscapes(text: string): Bytes {
  return text.replace(/\\(?:x([\da-fA-F]{2})|(.))/gs, (_, hex: string | undefined, letter: string) =>
    hex === undefined ? (ESCAPES[letter] ?? letter) : String.fromCharCode(Number.parseInt(hex, 16)),
  );
}
