import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const DIST = fileURLToPath(new URL("dist/", import.meta.url));

export default defineConfig({
  // Tests import from src/, but get the build, which `npm test` makes first and which worker threads need anyway.
  // Node loads it directly. Vitest's own module runner would slow every simulation down.
  resolve: { alias: [{ find: /^(?:\.\.\/)+src\//, replacement: DIST }] },
  test: {
    server: { deps: { external: [/\/(dist|generated)\//] } },
    include: ["test/**/*.test.ts", "templates/*.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    isolate: false,
    testTimeout: 300_000,
    // Wall-clock tests spend much of their time asleep, and must hold on a busy machine.
    maxWorkers: Math.min(8, availableParallelism() + 2),
  },
});
