import { distance } from "fastest-levenshtein";

const PROBLEMS_SHOWN_MAX = 50;
const QUOTED_LENGTH_MAX = 60;

/** One thing wrong with the user's input. */
export interface Problem {
  /** `file:line`, or the flag that it came from. */
  readonly where: string;
  readonly field?: string;
  /** The cause, then the likely fix. */
  readonly message: string;
}

/** Bad input, found before anything was started. It lists every problem at once. */
export class InputError extends Error {
  constructor(readonly problems: readonly Problem[]) {
    const lines = problems
      .slice(0, PROBLEMS_SHOWN_MAX)
      .map(({ where, field, message }) =>
        printable(withoutSecrets([where, field, message].filter(Boolean).join(": "))),
      );
    if (problems.length > lines.length) lines.push(`... and ${problems.length - lines.length} more problems.`);
    super(lines.join("\n"));
  }
}

/** Hides the credentials in URLs, since an error message may quote one. */
export function withoutSecrets(text: string): string {
  return text.replace(/(:\/\/|nats\s*[=:]\s*(?!\w+:\/\/))\S{0,2048}@/g, "$1***@");
}

/** Escapes the control characters in a user's text, which a terminal would otherwise act on. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

export function quote(value: unknown): string {
  const text = typeof value === "number" ? String(value) : withoutSecrets(JSON.stringify(value) ?? "nothing");
  return text.length > QUOTED_LENGTH_MAX ? `${text.slice(0, QUOTED_LENGTH_MAX)}...` : text;
}

/** The known word of which this is most likely a misspelling, if any is close. */
export function closestTo(word: string, known: readonly string[]): string | undefined {
  let closest: string | undefined;
  let fewestEdits = Math.min(3, Math.max(2, Math.floor(word.length / 3)), word.length - 1) + 1;
  for (const candidate of known) {
    const [typed, meant] = [word.slice(0, QUOTED_LENGTH_MAX).toLowerCase(), candidate.toLowerCase()];
    // Swapping two letters is one typing error, but counts as two edits.
    const isShuffled = [...typed].sort().join() === [...meant].sort().join();
    const edits = distance(typed, meant) / (isShuffled ? 2 : 1);
    if (edits < fewestEdits) [closest, fewestEdits] = [candidate, edits];
  }
  return closest;
}

export function suggestAmong(word: string, known: readonly string[]): string {
  const closest = closestTo(word, known);
  return closest === undefined ? `Use one of: ${known.join(", ")}.` : `Did you mean "${closest}"?`;
}
