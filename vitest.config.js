import { configDefaults, defineConfig } from "vitest/config";

/** These would notice a machine kept busy by other tests, so they go last and one at a time. */
const TIMED = [
  "test/{runtime,apps/cli,apps/live}/**/*.test.ts",
  "test/run/run.test.ts",
  "test/apps/gateway/{clients,faults}.test.ts",
  "test/model/policies/oracle.test.ts",
  "test/model/cluster/sizes.test.ts",
];
const common = { setupFiles: ["test/support/setup.ts"], isolate: false, testTimeout: 300_000 };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...common,
          name: "logic",
          include: ["test/**/*.test.ts"],
          exclude: [...configDefaults.exclude, ...TIMED],
          maxWorkers: 2,
          sequence: { groupOrder: 0 },
        },
      },
      { test: { ...common, name: "timed", include: TIMED, maxWorkers: 1, sequence: { groupOrder: 1 } } },
    ],
  },
});
