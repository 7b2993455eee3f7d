import fc from "fast-check";
import { Random } from "../../src/model/actor/random.js";
import { WEIGHTS } from "../../src/model/actor/weight.js";

export function request(releaseMs, processingMs, ...servers) {
  return { releaseMs, processingMs, servers };
}

export function weightsOf(requests, weighting) {
  if (typeof weighting !== "string") return weighting;
  const exponent = { flow: 0, stretch: -1, "weak-stretch": -0.5 }[weighting];
  return requests.map(({ processingMs }) => processingMs ** exponent);
}

/** Small lists with a weighting. Whole times make many ties, and a fine `tickMs` makes few. */
export function instances({ countMax = 6, releaseMax = 5, processingMax = 4, serverCount = 3, tickMs = 1 } = {}) {
  const time = (least, mostMs) => fc.integer({ min: least, max: Math.round(mostMs / tickMs) }).map((t) => t * tickMs);
  const one = fc.record({
    releaseMs: time(0, releaseMax),
    processingMs: time(1, processingMax),
    servers: fc.shuffledSubarray(serversUpTo(serverCount), { minLength: 1 }),
  });
  return fc.array(one, { minLength: 1, maxLength: countMax, size: "max" }).chain((requests) => {
    const length = { minLength: requests.length, maxLength: requests.length };
    const weighting = fc.oneof(fc.constantFrom(...WEIGHTS), fc.array(fc.integer({ min: 1, max: 9 }), length));
    return fc.record({ requests: fc.constant(requests), weighting });
  });
}

export function serversUpTo(count) {
  return Array.from({ length: count }, (_, index) => index + 1);
}

/** Poisson arrivals on a ring of 15 servers with 3 replicas, and Weibull sizes. Mean processing time is 6.12 ms. */
export function ringWorkload(count, load, seed = 1) {
  const random = new Random(seed);
  let releaseMs = 0;
  return Array.from({ length: count }, () => {
    releaseMs += (random.exponential() * 6.12) / 15 / load;
    const first = random.below(15);
    return request(releaseMs, 1 + 2.56 * random.exponential() ** 2, ...[0, 1, 2].map((k) => ((first + k) % 15) + 1));
  });
}

/** The optimum without preemption, over every order and every choice of replica. */
export function bruteForce(requests, weighting) {
  const weights = weightsOf(requests, weighting);
  let best = Number.POSITIVE_INFINITY;
  const extend = (left, freeAtMs, objective) => {
    if (objective >= best) return;
    if (left.length === 0) best = objective;
    for (const index of left) {
      const { releaseMs, processingMs, servers } = requests[index];
      const rest = left.filter((other) => other !== index);
      for (const server of servers) {
        const endMs = Math.max(releaseMs, freeAtMs[server] ?? 0) + processingMs;
        extend(rest, { ...freeAtMs, [server]: endMs }, Math.max(objective, weights[index] * (endMs - releaseMs)));
      }
    }
  };
  extend([...requests.keys()], {}, 0);
  return best;
}
