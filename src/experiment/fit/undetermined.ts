import { formatNumber, formatShare } from "../../base/format.js";
import { roundToDigits } from "../../base/units.js";
import type { MeasuredFigure } from "../../inputs/measurements/measurement.js";
import { declarationsOf } from "../../runtime/plugins/catalogue.js";
import { capacitiesOfModels } from "../../scenario/fitted-models.js";
import type { LoadedScenario } from "../../scenario/load.js";
import type { FittedModel } from "../../scenario/schema/fit.js";
import { type HardwareField, WRITE_FIELD } from "./hardware.js";
import { throughputOf } from "./loads.js";
import type { FittedLoad, Ranges } from "./result.js";

/** If servers that are this idle at the heaviest load match, so do servers of any greater capacity. */
const IDLE_UTILIZATION = 0.1;
/** Hardware is undetermined if values this far apart fit about as well. */
const RATIO_DETERMINED_MAX = 1.5;
/** Slots that are busier than the CPU by more than this factor are waiting for something else. */
const CPU_FACTOR_MAX = 1.25;

/** Each end is rounded outwards to two digits. */
function rangeOf(values: readonly number[]): [number, number] {
  return [
    roundToDigits(Math.min(...values), 2, Math.floor) || 0,
    roundToDigits(Math.max(...values), 2, Math.ceil) || 0,
  ];
}

export function rangesOf({ scenario, plugins }: LoadedScenario, delaysMs: readonly number[]): Ranges {
  const { models, measured } = scenario.fit as { models: FittedModel[]; measured: { cpu: boolean } };
  const [least, most] = rangeOf(capacitiesOfModels(scenario, declarationsOf(plugins)));
  const isOpen = ({ utilization }: FittedModel, model: number): boolean => model > 0 && utilization < IDLE_UTILIZATION;
  return {
    capacity: [least, !measured.cpu && models.some(isOpen) ? null : most],
    delayMs: rangeOf(delaysMs),
  };
}

export function describeRange([least, most]: Ranges["capacity"], unit: string): string {
  return most === null
    ? `${formatNumber(least)} ${unit} or more`
    : `${formatNumber(least)} to ${formatNumber(most)} ${unit}`;
}

/** What the measurements leave open, in sentences. */
export function describeUndetermined(
  loads: readonly FittedLoad[],
  open: ReadonlySet<HardwareField>,
  { capacity, delayMs }: Ranges,
): string[] {
  const isWide = ([least, most]: Ranges["capacity"]): boolean => most === null || most > RATIO_DETERMINED_MAX * least;
  const has = (figure: MeasuredFigure): boolean => loads.some(({ measured }) => measured[figure] !== undefined);
  const { measured: { cpu = 0 } = {}, fitted } = loads.findLast(({ measured }) => measured.cpu) ?? {};
  const heaviest = Math.max(...loads.map(throughputOf));
  const toNarrow = has("cpu")
    ? `Measure a load nearer ${formatNumber(capacity[0])}/s than ${formatNumber(heaviest)}/s.`
    : "Add the servers' CPU utilization, or measure a load at which latency climbs.";
  return [
    loads.length === 1 &&
      "One load says little about capacity, and leaves no row to check the fit on. Measure at least one lighter and one heavier load.",
    isWide(capacity) && `Capacity: ${describeRange(capacity, "requests/s")} fits about as well. ${toNarrow}`,
    (fitted?.cpu ?? 0) > CPU_FACTOR_MAX * cpu &&
      `Latency climbs sooner than a CPU at ${formatShare(cpu)} explains. The fit takes something else to be the limit, such as a disk, a lock or a single thread.`,
    open.has("servers.slots") &&
      open.has("servers.service") &&
      "Slots and service time are fitted as a pair, so the slots need not be the servers' cores.",
    open.has("network.delay") &&
      isWide(delayMs) &&
      `Network delay: ${describeRange(delayMs, "ms")} fits about as well. Write network.delay as half of a ping.`,
    !open.has(WRITE_FIELD) &&
      loads.some(({ readShare = 1 }) => readShare < 1) &&
      "A write is taken to cost what the scenario says, by default as much as a read, so another mix is a guess. Add the writes' latencies.",
    !has("p999") &&
      (has("p99")
        ? "The tail beyond p99 was not measured, so rare stalls may be missing."
        : "The tail was not measured, so the scenario's p99 is a guess."),
  ].filter((line) => typeof line === "string");
}
