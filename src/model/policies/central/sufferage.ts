import { weightOf } from "../weighting.js";
import { defineCentral } from "./central.js";
import { assignByUrgency, type Prospect, windowOptions } from "./window.js";

/** Algorithm 3 of "Taming Tail Latency in Key-Value Stores: a Scheduling Perspective". */
export const sufferagePolicy = defineCentral({
  about: "A central scheduler assigns first the read that would lose most on its second-best replica. Reads the board.",
  options: windowOptions,
  schedule({ weight }, groups, planned) {
    const contenders = groups.map(({ replicas, reads }) => {
      // All in a group lose the same time, so the heaviest suffers most.
      const heaviestLast = reads
        .map((read) => ({ read, weight: weightOf(weight, read.workMs) }))
        .sort((first, second) => second.weight - first.weight)
        .reverse();
      type Weighed = (typeof heaviestLast)[number];
      return {
        replicas,
        left: reads.length,
        urgency: ({ bestAtMs, secondAtMs }: Prospect) =>
          (heaviestLast.at(-1) as Weighed).weight * (secondAtMs - bestAtMs),
        takeMostUrgent: () => (heaviestLast.pop() as Weighed).read,
      };
    });
    assignByUrgency(contenders, planned);
  },
});
