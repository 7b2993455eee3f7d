import { meanOf } from "../base/statistics.js";
import { toMs } from "../base/units.js";
import type { Result } from "../run/result.js";
import { type Chart, type Mark, shorten } from "./charts/frame.js";
import { type HeatMapSpec, heatMap } from "./charts/heat-map.js";
import { TIME_AXIS } from "./run-charts.js";

const ROWS_MAX = 80;
const PLACE_LENGTH_MAX = 10;

/** How many of the servers' columns end before arrivals do. A later one would look like a sudden drop in load. */
export function columnsOf({ serverTimeline, scenario, measuredMs }: Result): number {
  return Math.max(1, Math.floor((toMs(scenario.warmup) + measuredMs) / serverTimeline.everyMs + 1e-6));
}

/** Neighbours on the ring share a row if there are too many servers. A row of its own also names its group and region. */
function rowsOf(
  result: Result,
  series: readonly number[][],
  scale: number,
  merge: (values: number[]) => number,
): HeatMapSpec["rows"] {
  const perRow = Math.ceil(series.length / ROWS_MAX);
  return Array.from({ length: Math.ceil(series.length / perRow) }, (_, row) => {
    const own = series.slice(row * perRow, (row + 1) * perRow);
    const { group, region } = (perRow === 1 && result.servers[row]) || {};
    const place = shorten([group, region].filter(Boolean).join(", "), PLACE_LENGTH_MAX);
    return {
      label: `${place && `(${place}) `}${row * perRow + 1}`,
      values: (own[0] ?? [])
        .slice(0, columnsOf(result))
        .map((_value, column) => scale * merge(own.map((values) => values[column] ?? 0))),
    };
  });
}

export function serverHeatMaps(result: Result, marks: readonly Mark[]): Chart[] {
  const { everyMs, load, waiting, linkUse = [] } = result.serverTimeline;
  if (!load[0]?.length) return [];
  const perRow = Math.ceil(load.length / ROWS_MAX);
  const merged = (how: string): string | undefined =>
    perRow > 1 ? `A row is the ${how} of ${perRow} servers.` : undefined;
  const common = { x: TIME_AXIS, yLabel: "Server", columnWidth: everyMs / 1000, marks };
  return [
    heatMap({
      ...common,
      title: "Load of each server",
      subtitle: merged("mean"),
      rows: rowsOf(result, load, 100, meanOf),
      unit: "% of slots in use",
      most: 100,
    }),
    heatMap({
      ...common,
      title: "Queue length of each server",
      subtitle: merged("longest"),
      rows: rowsOf(result, waiting, 1, (values) => Math.max(...values)),
      unit: "requests waiting",
      isSkewed: true,
    }),
    ...(linkUse.length === 0
      ? []
      : [
          heatMap({
            ...common,
            title: "Link of each server",
            subtitle: merged("busiest"),
            rows: rowsOf(result, linkUse, 100, (values) => Math.max(...values)),
            unit: "% of bandwidth in use",
            most: 100,
          }),
        ]),
  ];
}
