export const WEIGHTS = ["flow", "stretch", "weak-stretch"] as const;
export type Weight = (typeof WEIGHTS)[number];

/** The weight by which a request's flow (its latency) is multiplied, given the request's service time. */
export const WEIGHT_OF: Readonly<Record<Weight, (workMs: number) => number>> = {
  flow: () => 1,
  stretch: (workMs) => 1 / workMs,
  "weak-stretch": (workMs) => 1 / Math.sqrt(workMs),
};

/** The field of a result that holds each weighted flow. */
export const FIGURE_OF = { flow: "latencyMs", stretch: "stretch", "weak-stretch": "weakStretch" } as const;
export type FlowFigure = (typeof FIGURE_OF)[Weight];
