import * as z from "zod";
import { toBytes } from "../../base/units.js";
import { EVICTIONS, type EvictionName } from "../../model/storage/cache/eviction.js";
import { timeDistribution } from "./distribution.js";
import { choice, count, section, size } from "./fields.js";

/** docs/reference/storage.md says where these come from. */
export const DISKS = {
  hdd: { latency: "4.3ms", lanes: 1 },
  ssd: { latency: "115us", lanes: 8 },
  nvme: { latency: "80us", lanes: 64 },
} as const;

const someBytes = (): z.ZodString => size().refine((value) => toBytes(value) > 0, { error: "must be at least 1B." });

export const storageSchema = z.union([
  choice(["none"], " Fields such as { cache: { size: 1GB } } also work."),
  section({
    layout: section({
      pageSize: someBytes().default("32kB"),
      index: someBytes().describe("Pages found by a key's hash."),
      inner: someBytes().describe("Pages above the data, in order of record number."),
      data: someBytes(),
    })
      .optional()
      .describe("The sizes of one copy of all records. With it the cache holds pages, and without it whole objects."),
    cache: section({
      size: size().default("1GB"),
      eviction: choice(Object.keys(EVICTIONS) as EvictionName[]).default("lru"),
      start: choice(["warm", "cold"]).optional().describe("Default: warm, or cold under a trace."),
    }).prefault({}),
    disk: z
      .union([
        choice(Object.keys(DISKS) as Array<keyof typeof DISKS>, " Fields such as { latency: 1ms } also work."),
        section({
          latency: timeDistribution.default(DISKS.ssd.latency).describe("Of one read."),
          lanes: count(1, 100_000).default(1).describe("Reads that it works on at once."),
        }),
      ])
      .default("ssd"),
  }),
]);
