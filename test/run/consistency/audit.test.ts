import { expect, it } from "vitest";
import { Audit } from "../../../src/run/consistency/audit.js";
import { planOf } from "../../support/scenarios.js";

/** An audit that hears, at `nowMs`, of a history which reaches to `untilMs`. */
async function hearing(untilMs, nowMs, slowdown) {
  const plan = await planOf({ duration: "60s", runtime: { hosts: 1, slowdown }, checks: { consistency: true } });
  const audit = new Audit(plan, { nowMs: () => nowMs }, () => false, undefined);
  audit.onHistory({ host: 0, untilMs, steps: new Uint8Array() }, 0);
  return audit;
}

it.each([
  ["9 s behind", 1000, 10_000, 1],
  ["behind only a killed host's journal", 0, 30_000, 1],
])("a check that is %s goes on", async (_, ...times) => {
  const audit = await hearing(...times);
  expect([audit.hasGivenUp, audit.conclude(true).verdict, audit.notices]).toEqual([false, "linearizable", []]);
});

it.each([
  [1000, 12_000, 1],
  [1000, 4000, 4],
])("a check that is over 10 real seconds behind gives up, and passes nothing", async (...times) => {
  const audit = await hearing(...times);
  expect([audit.hasGivenUp, audit.conclude(true).verdict]).toEqual([true, "unchecked"]);
  expect(audit.notices).toEqual([expect.stringMatching(/could not keep up/)]);
});
