import type { Bytes } from "./reply.js";

const NO_MATCH = -1;

/** Redis's patterns: `*`, `?`, `[a-c]`, `[^a]` and `\` to escape. Only the last star backtracks, which bounds the time. */
export function matchesGlob(pattern: Bytes, text: Bytes): boolean {
  let afterStar = NO_MATCH;
  let starEnd = 0;
  let at = 0;
  for (let index = 0; index < text.length; ) {
    if (pattern[at] === "*") {
      afterStar = ++at;
      starEnd = index;
      continue;
    }
    at = matchOne(pattern, at, text[index++] as string);
    if (at !== NO_MATCH) continue;
    if (afterStar === NO_MATCH) return false;
    at = afterStar;
    index = ++starEnd;
  }
  while (pattern[at] === "*") at++;
  return at === pattern.length;
}

/** Returns where the pattern goes on, if its element at `at` matches the character. */
function matchOne(pattern: Bytes, at: number, character: string): number {
  if (pattern[at] === "?") return at + 1;
  if (pattern[at] === "[") return matchClass(pattern, at + 1, character);
  const literal = pattern[at] === "\\" && at + 1 < pattern.length ? at + 1 : at;
  return pattern[literal] === character ? literal + 1 : NO_MATCH;
}

/** A class that is never closed ends with the pattern. */
function matchClass(pattern: Bytes, start: number, character: string): number {
  const isNegated = pattern[start] === "^";
  let isListed = false;
  let at = isNegated ? start + 1 : start;
  for (; at < pattern.length && pattern[at] !== "]"; at++) {
    const isEscape = pattern[at] === "\\" && at + 1 < pattern.length;
    if (isEscape) at++;
    const from = pattern[at] as string;
    if (!isEscape && pattern[at + 1] === "-" && at + 2 < pattern.length) at += 2;
    const to = pattern[at] as string;
    if ((from <= character && character <= to) || (to <= character && character <= from)) isListed = true;
  }
  return isListed === isNegated ? NO_MATCH : Math.min(at + 1, pattern.length);
}
