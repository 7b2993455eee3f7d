import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    // Wall-clock tests need the cores to themselves.
    fileParallelism: false,
    isolate: false,
    testTimeout: 90_000,
  },
});
