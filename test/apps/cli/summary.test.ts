import { expect, it } from "vitest";
import { summarize } from "../../../src/apps/cli/summary.js";
import { runVirtual } from "../../support/scenarios.js";

const SIZED = {
  duration: "1s",
  network: { delay: "0ms" },
  servers: { count: 3, slots: 50, service: { base: "2ms", bandwidth: "1GB/s" } },
  workload: { rate: "100/s", values: "1kB", largeFrom: "1MB" },
};

it("starts with what ran, its latency, and whatever went wrong", async () => {
  const result = await runVirtual({ ...SIZED, faults: [{ at: "0s", reject: "all" }], expect: ["throughput > 1"] });
  const { issued } = result.requests;
  expect(summarize(result).split("\n\n")[0]).toMatch(
    new RegExp(
      `^test: 3 servers.*Latency.*Failures +${issued} of ${issued} .*Expectations +1 FAILED.*Fidelity +virtual`,
      "s",
    ),
  );
});

it("gives stretch only when the scenario asks for it, and then says what it is", async () => {
  const [plain, asked] = await Promise.all(
    [SIZED, { ...SIZED, expect: ["stretch.p99 < 2"] }].map((one) => runVirtual(one)),
  );
  expect(summarize(plain)).toMatch(/latency \(ms\), small/);
  expect(summarize(plain)).not.toMatch(/stretch|ω/i);
  expect(summarize(asked)).toMatch(/Stretch is a request's latency divided by its own service time.*stretch, small/s);
});
