import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { resultSchema } from "../../src/metrics/result-schema.js";
import { ROOT } from "../support/cli.js";
import { runVirtual } from "../support/scenarios.js";

it.each([
  ["that measured nothing", { duration: "1ms", workload: { rate: "4/h" } }],
  ["with feedback", { requests: 200, clients: { policy: "c3" }, diagnostics: { feedback: true } }],
  ["of a failover", readFileSync(join(ROOT, "test/fixtures/saved-by-0.1.0/run/scenario.yaml"), "utf8")],
])("declares every field of a run %s", async (_, scenario) => {
  const saved = JSON.parse(JSON.stringify(await runVirtual(scenario)));
  expect(resultSchema.parse(saved)).toStrictEqual(saved);
});

it("is not loaded by a host's thread or process, and nor is zod", () => {
  const imported = new Set(
    ["threads/worker.js", "nats/host-process.js"].map((file) => join(ROOT, "dist/runtime", file)),
  );
  for (const file of imported) {
    if (!file.startsWith(ROOT)) continue;
    for (const [, name] of readFileSync(file, "utf8").matchAll(/(?:from|import) ?\(?"([^"]+)"/g)) {
      imported.add(name.startsWith(".") ? join(dirname(file), name) : name);
    }
  }
  expect(imported).toContain(join(ROOT, "dist/metrics/recorder.js"));
  expect(imported).not.toContain("zod");
});
