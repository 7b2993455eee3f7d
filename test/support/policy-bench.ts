import { Random } from "../../src/actor/random.js";
import { BUILT_IN, lookUpPolicy } from "../../src/policies/registry.js";
import { fillPolicy, toPolicySettings } from "../../src/scenario/schema/policy.js";

export function policyOf(written) {
  return lookUpPolicy(toPolicySettings(fillPolicy(written, BUILT_IN), BUILT_IN), BUILT_IN);
}

/** One of ten clients of three servers, whose time and outstanding requests the test sets. */
export function policyBench(written, board = undefined) {
  const policy = policyOf(written);
  const state = { nowMs: 0, outstanding: [0, 0, 0] };
  const client = {
    self: 3,
    serverCount: 3,
    clientCount: 10,
    slots: 4,
    replicationFactor: 3,
    largeFromBytes: 1000,
    board,
    random: new Random(1),
    now: () => state.nowMs,
    outstanding: (server) => state.outstanding[server],
  };
  return {
    state,
    client,
    ranking: policy.definition.create(policy.options, client),
    rateControl: policy.rateControl?.create(policy.options, client),
  };
}

export const ALL_THREE = { key: 0, group: 0, replicas: [0, 1, 2] };

export function reply(fields) {
  const quiet = { responseMs: 1, waiting: 0, serviceMs: 1, sojournMs: 1, arrivalsPerMs: 1, completionsPerMs: 1 };
  return { server: 0, ...quiet, feedback: {}, ...fields };
}
