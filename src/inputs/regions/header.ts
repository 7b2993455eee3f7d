import { filledCountOf, SEPARATORS, SEPARATORS_AND_SPACE, type Separator, splitCells } from "../csv/cells.js";
import { NUMBER } from "../csv/decimals.js";
import { errorAt } from "../messages.js";
import type { Line } from "../stream/lines.js";
import { splitUnit } from "../time-units.js";
import { REGIONS_MAX } from "./table.js";

const LINES_SEARCHED_MAX = 20;

/** Finds the line whose cells best match the first cells of the lines below it. */
export function findHeader(lines: readonly Line[], path: string): { index: number; separator: Separator } {
  let best: { index: number; separator: Separator; cells: string[] } | undefined;
  let bestScore = 0;
  for (const separator of SEPARATORS_AND_SPACE) {
    const table = lines.slice(0, LINES_SEARCHED_MAX + REGIONS_MAX).map(({ text }) => splitCells(text, separator) ?? []);
    for (const [index, cells] of table.slice(0, LINES_SEARCHED_MAX).entries()) {
      const below = table.slice(index + 1);
      if (filledCountOf(cells) < 2 || !below.some((row) => row.length > 1)) continue;
      const sources = new Set(below.map((row) => row[0]?.toLowerCase()));
      const matchCount = cells.filter((cell) => cell !== "" && sources.has(cell.toLowerCase())).length;
      // Sources and destinations may have no name in common. A line of names as wide as the next is then the header.
      const isNames = separator !== " " && !cells.some((cell) => NUMBER.test(splitUnit(cell).digits));
      const score = matchCount + (isNames && cells.length === below[0]?.length ? 1 - 1 / filledCountOf(cells) : 0);
      if (score > bestScore) [best, bestScore] = [{ index, separator, cells }, score];
    }
    if (separator === SEPARATORS.at(-1) && best !== undefined) break;
  }
  if (best?.cells.some((cell) => !NUMBER.test(cell))) return best;
  const message = "expected a matrix, with the regions' names across the top and at the start of each row.";
  throw errorAt(path, lines[0]?.line ?? 1, lines.length === 0 ? "the file is empty." : message);
}
