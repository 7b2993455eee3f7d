import { errorAt } from "./messages.js";
import type { Line } from "./stream/lines.js";
import { type TimeUnit, unitNamed } from "./time-units.js";

/** The quantity whose unit is sought, since a title may give the units of others too. */
export interface Quantity {
  /** Words that name it. */
  readonly named: RegExp;
  /** Words that name something else. */
  readonly other: RegExp;
}

export const LATENCY: Quantity = {
  named: /latenc|value|rtt|round.?trip/i,
  other: /timestamp|interval|timeout|start.?time|run.?time/i,
};
export const TIMESTAMP: Quantity = { named: /time|clock/i, other: /latenc|response|service|duration|ttl|expir/i };

/** Only this much of a title is searched, so that a file of long lines takes no long time. */
const TITLE_LENGTH_MAX = 500;
const AFTER_AMOUNT = /(\d[\s-]*|\/\s*|\bper )$/i;
const BEFORE_AMOUNT = /^[)\]"]*\s*[:=,;\t][\s"]*\d/;
const AFTER_INTRODUCTION = /(\bin |[([:=,;\t_][\s"]*)$/i;
const BEFORE_CLAUSE_END = /^\s*($|[,.;:|)\]"])/;

/** The units that a line says its numbers are in, each with the clause that says so. `30 s` and `Req/Sec` say nothing. */
function mentionsIn(text: string): Array<{ unit: TimeUnit; clause: string }> {
  return [...text.matchAll(/\p{L}+/gu)].flatMap(({ 0: word, index }) => {
    const unit = unitNamed(word);
    if (unit === undefined) return [];
    const [before, after] = [text.slice(0, index), text.slice(index + word.length)];
    if (AFTER_AMOUNT.test(before) || BEFORE_AMOUNT.test(after) || word === "US") return [];
    // Short spellings are also ordinary words and abbreviations, as in "Second run", "us-east" and "MS Azure".
    const isOrdinaryWord = unit === "s" || word.toLowerCase() === "us";
    if (isOrdinaryWord && !AFTER_INTRODUCTION.test(before)) return [];
    if ((isOrdinaryWord || word.length <= 2) && !BEFORE_CLAUSE_END.test(after)) return [];
    return [
      {
        unit,
        clause: `${before
          .replace(/[,;]\s*(in\s*)?$/i, "")
          .split(/[,;]/)
          .at(-1)} ${after.split(/[,;]/)[0]}`,
      },
    ];
  });
}

/** The unit that the lines above a file's data give to a quantity. Throws, with `fix`, if they give several. */
export function unitOfTitles(
  titles: readonly Line[],
  quantity: Quantity,
  path: string,
  fix: string,
): TimeUnit | undefined {
  const mentions = titles
    .flatMap(({ text, line }) => mentionsIn(text.slice(0, TITLE_LENGTH_MAX)).map((mention) => ({ ...mention, line })))
    .filter(({ clause }) => !quantity.other.test(clause));
  const direct = mentions.filter(({ clause }) => quantity.named.test(clause));
  const [first, ...rest] = direct.length > 0 ? direct : mentions;
  const rival = rest.find(({ unit }) => unit !== first?.unit);
  if (rival === undefined) return first?.unit;
  throw errorAt(path, rival.line, `the text above the data names both ${first?.unit} and ${rival.unit}. ${fix}`);
}
