// The public API, with offline/index.ts. Whatever is exported here keeps working in later releases.
export type { Result } from "./controller/result.js";
export type { Comparison } from "./experiment/comparison.js";
export { type CompareOptions, compare, type RunOptions, run } from "./library.js";
export { definePolicy, defineQueue, option } from "./plugins/api.js";
export type { Choice, ClientContext, Observation, ServerContext } from "./policies/policy.js";
export type { WaitingRequest } from "./policies/queue/discipline.js";
export { InputError } from "./scenario/problems.js";
export type { ScenarioInput as Scenario } from "./scenario/schema/scenario.js";
