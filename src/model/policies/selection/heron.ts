import type { Address } from "../../actor/actor.js";
import type { Key } from "../../workload/operation.js";
import { BloomFilter } from "../bloom-filter.js";
import { option } from "../options.js";
import { type Choice, definePolicy, type Scorer } from "../policy.js";
import { c3Options, createC3Ranking } from "./c3.js";

/** Wraps a ranking so that it skips busy replicas, unless all are busy. */
function skippingBusy(isBusy: (server: Address) => boolean, ranking: Scorer): Scorer["score"] {
  return (server: Address, choice: Choice) =>
    isBusy(server) && !choice.replicas.every(isBusy) ? Number.POSITIVE_INFINITY : ranking.score(server, choice);
}

/** Héron with perfect knowledge, as in "Taming Tail Latency in Key-Value Stores: a Scheduling Perspective". */
export const heronPolicy = definePolicy({
  about: "Héron: skips replicas that have a large request, and ranks the rest as C3 does. Reads the board.",
  options: c3Options,
  readsBoard: true,
  create(options, client) {
    const c3 = createC3Ranking(options, client);
    const isBusy = (server: Address): boolean => !client.board.isUp(server) || client.board.largeRequests(server) > 0;
    return { ...c3, score: skippingBusy(isBusy, c3) };
  },
});

export const heronBloomPolicy = definePolicy({
  about: "As heron, knowing only this client's own requests, and the large keys that replies have shown it.",
  options: {
    ...c3Options,
    capacity: option.number(10_000, { min: 1, max: 1e7 }, "Large keys that the Bloom filter is sure to remember."),
    falsePositives: option.number(0.01, { min: 1e-9, below: 1 }, "The highest share of small keys taken for large."),
  },
  create(options, client) {
    const c3 = createC3Ranking(options, client);
    const largeKeys = new BloomFilter(options.capacity, options.falsePositives);
    const largeAt = new Map<Address, Key[]>();
    const openAt = (server: Address): Key[] | undefined => {
      // A request that timed out gets no reply to remove it, so clear the list when nothing is outstanding.
      if (client.outstanding(server) === 0) largeAt.delete(server);
      return largeAt.get(server);
    };
    return {
      ...c3,
      score: skippingBusy((server) => (openAt(server)?.length ?? 0) > 0, c3),
      onChosen(server, { key }) {
        if (largeKeys.has(key))
          largeAt.set(server, [...(openAt(server) ?? []), key].slice(-1 - client.outstanding(server)));
      },
      onReply(reply) {
        c3.onReply?.(reply);
        if (reply.sizeBytes >= client.largeFromBytes) largeKeys.add(reply.key);
        const open = openAt(reply.server);
        if (open?.includes(reply.key)) open.splice(open.indexOf(reply.key), 1);
      },
    };
  },
});
