import { formatNumber, formatShare, plural } from "../base/format.js";
import {
  type Against,
  CHANGE_VERDICTS,
  type Change,
  FAILED_SHARE,
  INVALID_SHARE,
} from "../experiment/against/schema.js";
import { prefersHigher } from "../experiment/comparison-spec.js";
import { describeSettings, type Settings } from "../experiment/grid.js";
import type { Estimate } from "../experiment/statistics.js";
import { formatChange, formatEstimate } from "./comparison-text.js";
import { formatApart } from "./measured-text.js";
import { nameOfFigure } from "./run-text.js";

// Text about a comparison against a saved one, for the terminal, the report and the files for CI.

const CELLS_NAMED_MAX = 4;
const SHARES: Readonly<Record<string, string>> = { [FAILED_SHARE]: "failed requests", [INVALID_SHARE]: "invalid runs" };

export const nameOfChanged = ({ figure }: Change): string => SHARES[figure] ?? nameOfFigure(figure);

export const isHigherBetter = (change: Change): boolean => change.prefersHigher ?? prefersHigher(change.figure);

function formatSide({ figure, prefersHigher, unit, before, now }: Change, side: Estimate): string {
  if (side.worst) return formatEstimate(side);
  const isOfExpectation = prefersHigher !== undefined;
  const other = (side === now ? before : now).mean;
  if (isOfExpectation && side.mean !== null)
    return formatApart(side.mean, other === null || other === side.mean ? [] : [other], unit);
  return (figure in SHARES ? formatShare : formatNumber)(side.mean);
}

/** Such as "from 12.1 to 15.3, +26.4% (+21.0% to +32.1%)". */
export function describeChange(change: Change): string {
  const { before, now, relative, reason } = change;
  const size = relative.mean ? `, ${formatEstimate(relative, formatChange)}` : "";
  const figures =
    now.count > 0 && before.count > 0 && `From ${formatSide(change, before)} to ${formatSide(change, now)}${size}.`;
  return [figures, reason].filter(Boolean).join(" ");
}

/** The most serious first. */
export function orderedChangesOf({ changes }: Against): Change[] {
  return CHANGE_VERDICTS.flatMap((verdict) => changes.filter((change) => change.verdict === verdict));
}

/** The header, and then the rows in the order of `orderedChangesOf`. */
export function changeRowsOf(against: Against): string[][] {
  const rows = orderedChangesOf(against).map((change) => [
    describeSettings(change.settings),
    nameOfChanged(change),
    formatSide(change, change.before),
    formatSide(change, change.now),
    change.relative.mean === null || change.verdict === "unchanged"
      ? ""
      : formatEstimate(change.relative, formatChange),
    change.verdict,
  ]);
  const hasCells = rows.some(([cell]) => cell !== "");
  return [["Cell", "Figure", "Before", "Now", "Change", "Verdict"], ...rows].map((row) => row.slice(hasCells ? 0 : 1));
}

const subjectOf = (change: Change): string =>
  [nameOfChanged(change), describeSettings(change.settings)].filter(Boolean).join(" of ");

/** No clear change does not prove that there is none, so this says how large a one the seeds leave room for. */
function describeRoom(changes: readonly Change[]): string {
  const rooms = changes
    .filter(({ verdict, figure }) => verdict !== "unchanged" && !(figure in SHARES))
    .map((change) => (isHigherBetter(change) ? -(change.relative.low ?? 0) : (change.relative.high ?? 0)));
  const room = rooms.reduce((most, one) => Math.max(most, one), 0);
  return room > 0 ? ` The intervals leave room for one of up to ${formatShare(room)}.` : "";
}

export function concludeAgainst(against: Against): string {
  const { verdict, changes, tolerance } = against;
  const deciding = changes.filter((change) => change.verdict === verdict);
  const [first] = deciding;
  if (first === undefined) return "Not judged: no cell could be compared.";
  const others = deciding.length > 1 ? ` and ${plural(deciding.length - 1, "other figure")}` : "";
  const named = `${subjectOf(first)}${others}`;
  const detail = `${subjectOf(first)}. ${describeChange(first)}${others && ` The same verdict holds for ${plural(deciding.length - 1, "other figure")}.`}`;
  if (verdict === "worse") return `Clearly WORSE than the saved comparison: ${detail}`;
  if (verdict === "unjudged") return `NOT JUDGED against the saved comparison: ${detail}`;
  const compared = ` Compared: ${[...new Set(changes.map(nameOfChanged))].join("; ")}.`;
  if (verdict === "unchanged") return `Every figure that was compared is unchanged.${compared}`;
  const beyond = tolerance > 0 ? ` of more than ${formatShare(tolerance)}` : "";
  const doubt = ` Among so many figures, the change in ${named} could be chance. More seeds would tell.`;
  return `No clear change for the worse${beyond}.${describeRoom(changes)}${verdict === "possibly worse" ? doubt : ""}${compared}`;
}

export function noticesOfAgainst({ notices, added, removed }: Against): string[] {
  const about = (cells: readonly Settings[], owner: string): string[] => {
    if (cells.length === 0) return [];
    const rest = cells.length > CELLS_NAMED_MAX ? ` and ${plural(cells.length - CELLS_NAMED_MAX, "other cell")}` : "";
    const named = cells.slice(0, CELLS_NAMED_MAX).map(describeSettings).join("; ");
    return [`Not compared, because only ${owner} comparison has them: ${named}${rest}.`];
  };
  return [...notices, ...about(added, "this"), ...about(removed, "the saved")];
}
