import { expect, it } from "vitest";
import { Run } from "../../../src/run/run.js";
import { planOf } from "../../support/scenarios.js";

it("a primary that sentinels replaced goes on until 10 s after they reach it, and loses what it acknowledged", async () => {
  const plan = await planOf({
    duration: "20s",
    runtime: { clock: "virtual" },
    replication: { mode: "primary-backup", factor: 3, voters: "sentinels", heartbeat: "100ms", electionTimeout: "2s" },
    servers: { count: 3, service: "100us" },
    clients: { count: 1 },
    workload: { rate: "100/s", mix: { update: 1 } },
    faults: [{ at: "1s", partition: [["primary", "client-1"], ["rest"]], for: "6s" }],
  });
  const { events, consistency } = await new Run(plan).execute();
  const atMs = (kind) => events.find((event) => event.kind === kind).atMs;
  // A timeout after the last heartbeat, a second for the promotion, and up to half a timeout of jitter.
  expect(atMs("election")).toSatisfy((ms) => ms > 3900 && ms < 5200);
  expect(atMs("demotion")).toSatisfy((ms) => ms >= 17_000 && ms < 17_200);
  // The client missed the news of the election, so it writes to the old primary from 1 s to 17 s.
  expect(consistency.rolledBackWrites).toSatisfy((count) => count > 1450 && count < 1750);
});
