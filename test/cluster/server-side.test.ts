import { expect, it } from "vitest";
import { Run } from "../../src/controller/run.js";
import { planOf } from "../support/scenarios.js";

it.each(["virtual", "real"])("a policy's server side is heard on the %s clock", async (clock) => {
  const plan = planOf({ requests: 900, runtime: { clock }, servers: { count: 3 }, workload: { rate: "900/s" } });
  plan.setup.programUrl = new URL("gossip-program.js", import.meta.url).href;
  const { servers, requests } = await new Run(plan).execute();
  expect(requests.ok).toBe(900);
  // It would serve 300 if either channel were deaf.
  expect(servers[0].served).toBeLessThan(100);
});
