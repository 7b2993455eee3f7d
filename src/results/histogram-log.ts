import { openSync } from "node:fs";
import * as hdr from "hdr-histogram-js";
import type { tailrace as wire } from "#wire";
import { middleOf } from "../metrics/buckets.js";
import { StreamFile } from "./stream-file.js";

const NS_PER_MS = 1e6;
const HEADER = [
  "#[Histogram log format version 1.3]",
  "#[Latency in nanoseconds, and times in seconds, of scenario time]",
  "#[StartTime: 0.000 (seconds since epoch)]",
  '"StartTimestamp","Interval_Length","Interval_Max","Interval_Compressed_Histogram"',
];

/** HdrHistogram's interval log: a line for each interval of the timeline in which requests ended. */
export class HistogramLog extends StreamFile {
  private readonly histogram = hdr.build({ numberOfSignificantValueDigits: 3, bitBucketSize: 64 });

  constructor(
    path: string,
    private readonly sampleMs: number,
  ) {
    super(path, openSync(path, "w"));
    this.write(`${HEADER.join("\n")}\n`);
  }

  add(atMs: number, latencies: readonly wire.Histogram[]): void {
    const { histogram } = this;
    histogram.reset();
    for (const { buckets, counts } of latencies) {
      buckets.forEach((bucket, index) => {
        histogram.recordValueWithCount(Math.floor(middleOf(bucket) * NS_PER_MS), counts[index] as number);
      });
    }
    const numbers = [atMs / 1000, this.sampleMs / 1000, histogram.maxValue / NS_PER_MS];
    this.write(`${numbers.map((value) => value.toFixed(3)).join()},${hdr.encodeIntoCompressedBase64(histogram)}\n`);
  }
}
