export const SEPARATOR_NAMES = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces" };
export type Separator = keyof typeof SEPARATOR_NAMES;

/** The usual CSV separators. A reader whose cells cannot hold spaces also tries a space. */
export const SEPARATORS: readonly Separator[] = [",", ";", "\t", "|"];
export const SEPARATORS_AND_SPACE: readonly Separator[] = [...SEPARATORS, " "];

export const BAD_QUOTE = "a quote is not closed on this line, or text follows it. Quote the whole cell or none of it.";

/**
 * The cells of one line, without the spaces around them. Undefined if a quote is left open or text follows one.
 * This is not a library call because a CSV library is too slow for traces of many millions of rows.
 */
export function splitCells(line: string, separator: Separator): string[] | undefined {
  const text = separator === " " ? line.trim().replace(/[\t\u00a0]/g, " ") : line;
  const cells: string[] = [];
  for (let start = 0; ; ) {
    if (separator === " ") while (text[start] === " ") start++;
    let end = endOfCell(text, separator, start);
    let cell = text.slice(start, end).trim();
    if (cell[0] === '"') {
      const open = text.indexOf('"', start);
      let close = text.indexOf('"', open + 1);
      while (close !== -1 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
      if (close === -1) return undefined;
      end = endOfCell(text, separator, close + 1);
      if (end > close + 1 && text.slice(close + 1, end).trim() !== "") return undefined;
      cell = text.slice(open + 1, close);
      if (cell.includes('"')) cell = cell.replaceAll('""', '"');
    }
    cells.push(cell);
    if (end === text.length) return cells;
    start = end + 1;
  }
}

function endOfCell(text: string, separator: Separator, start: number): number {
  const end = text.indexOf(separator, start);
  return end === -1 ? text.length : end;
}

/** How many cells there are, not counting the empty ones that a spreadsheet pads a row with. */
export function filledCountOf(cells: readonly string[]): number {
  let count = cells.length;
  while (count > 0 && cells[count - 1] === "") count--;
  return count;
}

/** Drops case and punctuation, so that `Release (ms)` and `releaseMs` both match `release_ms`. */
export function normalizeName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\d]/gu, "");
}

/** The lower-case words of a name such as `userKey`, `user_key` or `User key`. */
export function wordsOf(name: string): string[] {
  return (
    name
      .replace(/([a-z])(?=[A-Z][a-z])/g, "$1 ")
      .toLowerCase()
      .match(/\p{L}+/gu) ?? []
  );
}
