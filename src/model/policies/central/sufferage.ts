import { weightOf } from "../weighting.js";
import { defineCentral } from "./central.js";
import { assignByPriority, type FinishTimes, windowOptions } from "./window.js";

/** Algorithm 3 of "Taming Tail Latency in Key-Value Stores: a Scheduling Perspective". */
export const sufferagePolicy = defineCentral({
  about: "A central scheduler assigns first the read that would lose most on its second-best replica. Reads the board.",
  options: windowOptions,
  schedule({ weight }, groups, schedule) {
    const queues = groups.map(({ replicas, reads }) => {
      // A read's sufferage is w·(second-best finish − best finish). Within a group only w differs, so sort by it.
      const heaviestLast = reads
        .map((read) => ({ read, weight: weightOf(weight, read.workMs) }))
        .sort((first, second) => second.weight - first.weight)
        .reverse();
      type Weighted = (typeof heaviestLast)[number];
      return {
        replicas,
        left: reads.length,
        priority: ({ bestAtMs, secondAtMs }: FinishTimes) =>
          (heaviestLast.at(-1) as Weighted).weight * (secondAtMs - bestAtMs),
        takeHighest: () => (heaviestLast.pop() as Weighted).read,
      };
    });
    assignByPriority(queues, schedule);
  },
});
