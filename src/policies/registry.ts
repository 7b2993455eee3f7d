import { type Options, option, type ValuesOf } from "./options.js";
import type { Policy, RankingDefinition, RateControlDefinition } from "./policy.js";
import type { DisciplineDefinition } from "./queue/discipline.js";
import { fifoDiscipline } from "./queue/fifo.js";
import { c3RateControl } from "./rate/c3.js";
import { tarsRateControl } from "./rate/tars.js";
import { c3Ranking } from "./selection/c3.js";
import { lorRanking } from "./selection/lor.js";
import { randomRanking } from "./selection/random.js";
import { roundRobinRanking } from "./selection/round-robin.js";
import { tarsRanking } from "./selection/tars.js";

export const RATE_CONTROLS = {
  none: null,
  c3: c3RateControl,
  tars: tarsRateControl,
} satisfies Record<string, RateControlDefinition | null>;
export type RateControlName = keyof typeof RATE_CONTROLS;

/** A name picks a ranking, and the rate control that goes with it unless the scenario names another. */
export const POLICIES = {
  random: { ranking: randomRanking, rateControl: "none" },
  "round-robin": { ranking: roundRobinRanking, rateControl: "none" },
  lor: { ranking: lorRanking, rateControl: "none" },
  c3: { ranking: c3Ranking, rateControl: "c3" },
  tars: { ranking: tarsRanking, rateControl: "tars" },
} satisfies Record<string, { ranking: RankingDefinition; rateControl: RateControlName }>;
export type PolicyName = keyof typeof POLICIES;

export const SHARED_OPTIONS = {
  ties: option.choice(["random", "first"], "Which of equally ranked replicas wins; first is in ring order."),
};

export const DISCIPLINES = { fifo: fifoDiscipline } satisfies Record<string, DisciplineDefinition>;
export type DisciplineName = keyof typeof DISCIPLINES;

export interface PolicySettings {
  readonly name: PolicyName;
  readonly rateControl: RateControlName;
  readonly options: ValuesOf<Options>;
}

export function optionsOf(name: PolicyName, rateControl: RateControlName): Options {
  return { ...SHARED_OPTIONS, ...POLICIES[name].ranking.options, ...RATE_CONTROLS[rateControl]?.options };
}

export function lookUpPolicy({ name, rateControl, options }: PolicySettings): Policy {
  return { ranking: POLICIES[name].ranking, rateControl: RATE_CONTROLS[rateControl], options };
}
