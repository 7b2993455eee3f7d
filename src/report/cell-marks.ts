import type { RunEvent } from "../metrics/result-schema.js";
import type { Mark } from "./charts/frame.js";
import { MARKS_LISTED_MAX } from "./charts/mark-labels.js";
import { type Lines, marksOf } from "./run-charts.js";

/**
 * The marks of a chart with a line for each cell. An event that not every cell had names the cells that did. Events of
 * different cells are one event if they differ only in time, and by at most `withinMs`.
 */
export function marksOfCells(
  cells: Lines<{ events: RunEvent[] }>,
  withinMs: number,
): { marks: Mark[]; remark: string } {
  const byLabel = new Map<string, Array<{ mark: Mark; owners: Array<(typeof cells)[number]> }>>();
  for (const cell of cells) {
    for (const mark of marksOf(cell.data.events)) {
      const alike = byLabel.get(mark.label) ?? [];
      const same = alike.find(
        (one) => Math.abs(one.mark.at - mark.at) <= withinMs / 1000 && one.owners.at(-1) !== cell,
      );
      if (same === undefined) alike.push({ mark, owners: [cell] });
      else same.owners.push(cell);
      byLabel.set(mark.label, alike);
    }
  }
  const all = [...byLabel.values()].flat();
  const shared = all.filter(({ owners }) => owners.length === cells.length).map(({ mark }) => mark);
  if (shared.length === all.length) return { marks: shared, remark: "" };
  // The key of so many marks would only count them, and lose whose they are.
  if (all.length > MARKS_LISTED_MAX)
    return { marks: shared, remark: " Events that differ between lines are not marked." };
  const own = all
    .filter(({ owners }) => owners.length < cells.length)
    .map(({ mark, owners }) => ({
      ...mark,
      label: `${mark.label} (only in ${owners.map(({ name }) => name).join(", ")})`,
      style: owners.length === 1 ? owners[0]?.style : undefined,
    }));
  return { marks: [...shared, ...own], remark: "" };
}
