import { quote } from "../../base/problems.js";
import { DecimalParser } from "../csv/decimals.js";
import { errorAt } from "../messages.js";
import type { Line } from "../stream/lines.js";
import type { RoundTripTable } from "./table.js";

/** ping's own last line, with or without its label and unit, and then the destination. */
const SUMMARY =
  /^(?:[a-z/ -]+=\s*)?([\d.,]+) ?\/ ?([\d.,]+) ?\/ ?([\d.,]+)(?: ?\/ ?[\d.,]+)?(?: ?ms)?(?:, pipe \d+)?\s*:(.+)$/i;

export interface PingFile {
  readonly name: string;
  readonly path: string;
  readonly lines: readonly Line[];
}

export function isPingSummary({ text }: Line): boolean {
  return SUMMARY.test(text.trim());
}

/** Takes each line's average. Returns the names of the files that hold no pings, such as a README. */
export function readPings(files: readonly PingFile[], table: RoundTripTable): string[] {
  const destinations = new Set(
    files.flatMap(({ lines }) => lines.map(({ text }) => SUMMARY.exec(text.trim())?.[4]?.trim())),
  );
  const skipped: string[] = [];
  for (const { name, path, lines } of files) {
    // What looks like an extension may be the end of a host's name.
    const from = destinations.has(name) ? name : name.replace(/\.[a-z]+$/i, "");
    if (!destinations.has(from) && !lines.some(isPingSummary)) {
      skipped.push(name);
      continue;
    }
    if (lines.length === 0) throw errorAt(path, 1, "the file is empty. Measure again, or remove it.");
    const decimals = new DecimalParser(path);
    for (const { text, line } of lines) {
      if (/^\s*(#|min\/avg\/max)/.test(text) && !isPingSummary({ text, line })) continue;
      const [, ...fields] = SUMMARY.exec(text.trim()) ?? [];
      const to = fields.pop()?.trim();
      if (to === undefined) {
        throw errorAt(path, line, `${quote(text)} is not a ping summary. Write min/avg/max/mdev:destination.`);
      }
      const [minMs, meanMs, maxMs] = fields.map((field) => decimals.parse(field, line)) as [number, number, number];
      if (meanMs < minMs || meanMs > maxMs) {
        throw errorAt(path, line, "the average is not between the extremes. Write min/avg/max/mdev:destination.");
      }
      table.set(from, to, meanMs, path, line);
    }
  }
  return skipped;
}
