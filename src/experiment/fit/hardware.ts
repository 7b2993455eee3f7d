import { normalQuantile } from "../../base/statistics.js";
import { formatDuration } from "../../base/units.js";
import { meanOf } from "../../model/actor/distribution.js";
import { toDistributionMs } from "../../scenario/schema/distribution.js";
import type { Unknown } from "./least-squares.js";
import type { QueueHardware } from "./queue-model.js";

// The hardware that a fit may choose. Its unknowns are logarithms, so that they stay positive and move in proportion.

export const HARDWARE_FIELDS = ["servers.slots", "servers.service", "servers.stalls", "network.delay"] as const;
/** It is fitted only if the latencies of writes were measured. */
export const WRITE_FIELD = "servers.writeService";
export type HardwareField = (typeof HARDWARE_FIELDS)[number] | typeof WRITE_FIELD;

export const SLOTS_MAX = 1024;

type Time = Parameters<typeof toDistributionMs>[0];

/** The values of the fields that were open, as a scenario writes them. */
export interface FittedFields {
  "servers.slots"?: number;
  "servers.service"?: Time;
  "servers.writeService"?: Time;
  "servers.stalls"?: "none" | { every: Time; for: Time };
  "network.delay"?: string;
}

/** `two-speed` is a lognormal in which a small share of requests takes much longer. */
type ServiceShape = "weibull" | "lognormal" | "two-speed";

export interface Structure {
  readonly slots: number;
  readonly shape: ServiceShape;
  readonly hasStalls: boolean;
}

export interface Candidate extends Structure {
  readonly point: readonly number[];
}

/** What the measurements suggest before anything is fitted. */
export interface Scale {
  /** The latency at the lightest load. */
  readonly baseMs: number;
  /** The same for writes. */
  readonly writeMs: number;
  /** The highest percentile at that load. */
  readonly tailMs: number;
  /** The most that one server was seen to serve. */
  readonly perServerPerMs: number;
  /** How busy it was then, if its CPU was measured. */
  readonly utilization: number | undefined;
  /** Rarer stalls would be too few in one run to show in its figures. */
  readonly stallGapMsMax: number;
  readonly delayMsMax: number;
}

interface Parameter extends Unknown {
  readonly name: string;
  readonly start: number;
}

const BODY_PERCENTILES = [1, 10, 30, 50, 70, 85, 94, 98];
/** The slow requests' times at shares of them, in units of their usual time. */
const SLOW_TIMES = [
  [0.2, 0.5],
  [0.6, 1],
  [0.9, 1.7],
  [1, 3],
] as const;

const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));

function serviceOf(shape: ServiceShape, value: (name: string) => number, digits: number): Time {
  const time = (ms: number): string => formatDuration(rounded(ms, digits));
  const [meanMs, spread] = [value("service"), value("spread")];
  if (shape === "weibull") {
    const scaleMs = meanMs / meanOf({ kind: "weibull", scale: 1, shape: 1 / spread });
    return { weibull: { scale: time(scaleMs), shape: rounded(1 / spread, digits) } };
  }
  const medianMs = meanMs * Math.exp(-(spread ** 2) / 2);
  if (shape === "lognormal") return { lognormal: { median: time(medianMs), sigma: rounded(spread, digits) } };
  const slowShare = value("slowShare");
  const bodyAt = (percent: number): number => medianMs * Math.exp(spread * normalQuantile(percent / 100));
  const topMs = bodyAt(99.7);
  const points = [
    [0, bodyAt(0.1)],
    ...BODY_PERCENTILES.map((percent) => [percent * (1 - slowShare), bodyAt(percent)]),
    [100 * (1 - slowShare), topMs],
    ...SLOW_TIMES.map(([share, factor]) => [100 * (1 - slowShare * (1 - share)), topMs + factor * value("slow")]),
  ] as Array<[number, number]>;
  return { percentiles: points.map(([percent, ms]) => [rounded(percent, digits + 2), time(ms)]) };
}

/** Turns points into hardware, for the fields that a scenario leaves open. */
export class HardwareSpace {
  constructor(
    readonly open: ReadonlySet<HardwareField>,
    /** What the scenario has, whether written or by default. */
    readonly given: QueueHardware,
    private readonly scale: Scale,
  ) {}

  /** The same hardware as a point of a space in which writes have a time of their own. */
  withOwnWrites(candidate: Candidate): { space: HardwareSpace; candidate: Candidate } {
    const space = new HardwareSpace(new Set([...this.open, WRITE_FIELD]), this.given, this.scale);
    const names = this.parametersOf(candidate).map(({ name }) => name);
    const ofReads: Record<string, string> = { write: "service", writeSpread: "spread" };
    const point = space
      .parametersOf(candidate)
      .map(
        ({ name }) => candidate.point[names.indexOf(names.includes(name) ? name : (ofReads[name] as string))] as number,
      );
    return { space, candidate: { ...candidate, point } };
  }

  structuresWith(slotCounts: readonly number[]): Structure[] {
    const { open, given } = this;
    const shapes: ServiceShape[] = open.has("servers.service") ? ["weibull", "lognormal", "two-speed"] : ["lognormal"];
    return (open.has("servers.slots") ? slotCounts : [given.slots]).flatMap((slots) =>
      shapes.flatMap((shape) =>
        // Slow requests and stalls lengthen the same tail, and a few percentiles cannot tell how much is due to each.
        (open.has("servers.stalls") && shape !== "two-speed" ? [false, true] : [false]).map((hasStalls) => ({
          slots,
          shape,
          hasStalls,
        })),
      ),
    );
  }

  parametersOf({ slots, shape, hasStalls }: Structure): Parameter[] {
    const { baseMs, writeMs, tailMs, perServerPerMs, utilization = 0.85, stallGapMsMax, delayMsMax } = this.scale;
    const parameter = (name: string, start: number, min: number, max: number, step = 0.04): Parameter => ({
      name,
      start: Math.log(start),
      min: Math.log(min),
      max: Math.log(Math.max(max, 1.5 * min)),
      step,
    });
    const hasService = this.open.has("servers.service");
    const hasWrites = this.open.has(WRITE_FIELD);
    const serviceMs = hasService
      ? Math.min(0.8 * baseMs, (Math.min(0.85, utilization) * slots) / perServerPerMs)
      : meanOf(this.given.serviceMs);
    const longestMs = Math.min(baseMs, delayMsMax);
    const delayMs = Math.min(longestMs / 2, Math.max(0.02 * baseMs, (baseMs - serviceMs) / 2));
    return [
      hasService && parameter("service", serviceMs, baseMs / 1e4, 10 * baseMs, 0.02),
      hasService && parameter("spread", 0.7, 0.02, 2.5),
      hasService && shape === "two-speed" && parameter("slowShare", 0.005, 2e-4, 0.2, 0.2),
      hasService && shape === "two-speed" && parameter("slow", tailMs, baseMs / 10, 1e4 * baseMs, 0.1),
      hasWrites && parameter("write", (serviceMs * writeMs) / baseMs, baseMs / 1e4, 10 * writeMs, 0.02),
      hasWrites && parameter("writeSpread", 0.7, 0.02, 2.5),
      hasStalls && parameter("stallGap", Math.min(stallGapMsMax, 80 * tailMs), baseMs, stallGapMsMax, 0.25),
      hasStalls && parameter("stall", tailMs, baseMs / 10, stallGapMsMax, 0.1),
      hasStalls && parameter("stallSpread", 0.5, 0.1, 1.2, 0.2),
      this.open.has("network.delay") && parameter("delay", delayMs, longestMs / 500, longestMs),
    ].filter((one) => one !== false);
  }

  /** Four digits are finer than any measurement, and still read well in a scenario. */
  fieldsOf(candidate: Candidate, digits = 4): FittedFields {
    const { open } = this;
    const names = this.parametersOf(candidate).map(({ name }) => name);
    const value = (name: string): number => Math.exp(candidate.point[names.indexOf(name)] as number);
    const time = (name: string): string => formatDuration(rounded(value(name), digits));
    const stallsOf = (): FittedFields["servers.stalls"] => ({
      every: { exponential: time("stallGap") },
      for: { lognormal: { median: time("stall"), sigma: rounded(value("stallSpread"), digits) } },
    });
    const ofWrites = (name: string): number => value(name === "service" ? "write" : "writeSpread");
    return {
      ...(open.has("servers.slots") && { "servers.slots": candidate.slots }),
      ...(open.has("servers.service") && { "servers.service": serviceOf(candidate.shape, value, digits) }),
      ...(open.has(WRITE_FIELD) && {
        [WRITE_FIELD]: serviceOf(candidate.shape === "weibull" ? "weibull" : "lognormal", ofWrites, digits),
      }),
      ...(open.has("servers.stalls") && { "servers.stalls": candidate.hasStalls ? stallsOf() : "none" }),
      ...(open.has("network.delay") && { "network.delay": time("delay") }),
    } as FittedFields;
  }

  hardwareOf(candidate: Candidate): QueueHardware {
    const { given } = this;
    const {
      "servers.service": service,
      "servers.writeService": writes,
      "servers.stalls": stalls,
      "network.delay": delay,
    } = this.fieldsOf(candidate, 6);
    return {
      slots: candidate.slots,
      serviceMs: service === undefined ? given.serviceMs : toDistributionMs(service),
      writeMs: writes === undefined ? given.writeMs : toDistributionMs(writes),
      stalls:
        typeof stalls === "object"
          ? { everyMs: toDistributionMs(stalls.every), forMs: toDistributionMs(stalls.for) }
          : given.stalls,
      delayMs: delay === undefined ? given.delayMs : meanOf(toDistributionMs(delay)),
    };
  }
}
