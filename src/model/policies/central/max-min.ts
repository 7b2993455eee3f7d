import { KineticTournament } from "../../actor/kinetic-tournament.js";
import { weightOf } from "../weighting.js";
import { defineCentral } from "./central.js";
import { assignByPriority, type FinishTimes, windowOptions } from "./window.js";

/** Algorithm 4 of "Taming Tail Latency in Key-Value Stores: a Scheduling Perspective". */
export const maxMinPolicy = defineCentral({
  about: "A central scheduler assigns first the read whose best weighted flow is highest. Reads the board.",
  options: windowOptions,
  schedule({ weight }, groups, schedule) {
    const queues = groups.map(({ replicas, reads }) => {
      const byFlow = new KineticTournament<(typeof reads)[number]>();
      for (const read of reads) byFlow.add(read, weightOf(weight, read.workMs), read.releasedAtMs - read.workMs);
      return {
        replicas,
        left: reads.length,
        priority({ bestAtMs }: FinishTimes): number {
          const { workMs, releasedAtMs } = byFlow.maxAt(bestAtMs);
          return weightOf(weight, workMs) * (bestAtMs + workMs - releasedAtMs);
        },
        takeHighest: ({ bestAtMs }: FinishTimes) => byFlow.removeMaxAt(bestAtMs),
      };
    });
    assignByPriority(queues, schedule);
  },
});
