import { quote } from "../../base/problems.js";
import { counted, errorAt } from "../messages.js";

export const REGIONS_MAX = 256;
const ROUND_TRIP_MS_MAX = 3_600_000;

/** Round trips by source and then destination, as they are read. */
export class RoundTripTable {
  /** Neither level has a prototype, because a region may be called `__proto__` or `constructor`. */
  readonly roundTripMs: Record<string, Record<string, number>> = Object.create(null);
  private readonly regions = new Set<string>();
  count = 0;

  set(from: string, to: string, valueMs: number, path: string, line: number): void {
    const refuse = (cause: string): Error =>
      errorAt(path, line, `the round trip from ${quote(from)} to ${quote(to)} ${cause}`);
    this.roundTripMs[from] ??= Object.create(null);
    const row = this.roundTripMs[from] as Record<string, number>;
    if (to in row) throw refuse("is given twice. Keep one.");
    if (valueMs > ROUND_TRIP_MS_MAX) throw refuse("is over the limit of 1h. Check its unit.");
    if (this.regions.add(from).add(to).size > REGIONS_MAX) throw refuse(`passes the limit of ${REGIONS_MAX} regions.`);
    row[to] = valueMs;
    this.count++;
  }

  summary(): string {
    return `${counted(this.count, "round trip")} among ${counted(this.regions.size, "region")}`;
  }

  /** The pairs of different regions that have a time in neither direction. */
  missingPairs(): string[] {
    const regions = [...this.regions];
    const has = (from: string, to: string): boolean => this.roundTripMs[from]?.[to] !== undefined;
    return regions.flatMap((from, index) =>
      regions.slice(index + 1).flatMap((to) => (has(from, to) || has(to, from) ? [] : `${from} and ${to}`)),
    );
  }
}
