import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { BUILT_IN, optionsOf } from "../src/policies/registry.js";
import { loadScenario } from "../src/scenario/load.js";
import { writtenDefaultOf } from "../src/scenario/schema/policy.js";
import { fieldPaths } from "../src/scenario/schema/scenario.js";
import { runVirtual } from "./support/scenarios.js";

const page = (name) => readFileSync(`docs/${name}.md`, "utf8");

it("the scenario reference names every field", () => {
  const fields = fieldPaths().filter((field) => !/^\$schema|^faults|^workload\.(mix|values)\./.test(field));
  const leaves = fields.filter((field) => !fields.some((other) => other.startsWith(`${field}.`)));
  expect(leaves.filter((field) => !page("scenario").includes(`\`${field}\``))).toEqual([]);
});

it.each(["c3", "tars"])("the policies page gives each option of %s with its default", (name) => {
  for (const [key, option] of Object.entries(optionsOf(BUILT_IN.policies[name], name))) {
    expect(page("policies")).toMatch(new RegExp(`\\| \`${key}\` \\|[^|]*\\| ${writtenDefaultOf(option)} \\|`));
  }
});

it("the results page names every field", async () => {
  const result = await runVirtual({ requests: 1 });
  const fields = Object.keys({ ...result, ...result.fidelity, ...result.clients });
  expect(fields.filter((field) => !page("results").includes(`\`${field}\``))).toEqual([]);
});

it.each(readdirSync("scenarios"))("scenarios/%s loads with no notice", (name) => {
  expect(loadScenario(`scenarios/${name}`).notices).toEqual([]);
});
