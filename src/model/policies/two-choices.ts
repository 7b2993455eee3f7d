import type { Address } from "../actor/actor.js";
import type { Random } from "../actor/random.js";

/** The cheaper of two replicas drawn at random. The first wins a tie, which is fair because the order is random. */
export function betterOfTwo(
  replicas: readonly Address[],
  random: Random,
  costOf: (server: Address) => number,
  withReplacement = false,
): Address {
  const count = replicas.length;
  if (count === 1) return replicas[0] as Address;
  const index = random.below(count);
  const otherIndex = withReplacement ? random.below(count) : (index + 1 + random.below(count - 1)) % count;
  const first = replicas[index] as Address;
  const second = replicas[otherIndex] as Address;
  return costOf(second) < costOf(first) ? second : first;
}
