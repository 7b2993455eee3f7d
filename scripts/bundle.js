// Bundles every entry point. A bundle loads faster than hundreds of ES modules, and a run starts up to hundreds of hosts.
// It also runs about a tenth faster, because V8 treats a file's own `const` as a constant but must look up an import at each
// use. That is why this is not esbuild's job: it turns each `const` into a `var`.
import { build } from "rolldown";

// Each output folder is as deep as `dist/base/`, so `packageFile` resolves to the same files from inside a bundle.
const common = { platform: "node", logLevel: "warn" };

for (const [name, input] of [
  ["thread", "dist/runtime/threads/worker.js"],
  ["process", "dist/runtime/nats/host-process.js"],
]) {
  // Every thread keeps its own copy of the source, which takes two bytes a character unless all are ASCII.
  const compact = { minify: { compress: false, mangle: { keepNames: true } }, comments: false, charset: "ascii" };
  await build({
    ...common,
    input,
    output: { file: `dist/hosts/${name}.cjs`, format: "cjs", strict: true, codeSplitting: false, ...compact },
  });
}

await build({
  ...common,
  input: {
    cli: "dist/apps/cli/main.js",
    "pool-worker": "dist/experiment/pool-worker.js",
    index: "dist/index.js",
    offline: "dist/offline/index.js",
    testing: "dist/apps/testing/index.js",
  },
  // These packages load files that lie beside their own, or call `require` through `eval`.
  external: ["esbuild", "hdr-histogram-js", "highs", "piscina"],
  output: {
    dir: "dist/bundles",
    cleanDir: true,
    codeSplitting: {
      // All that a run uses goes in one file, less what the command line needs before it knows its command.
      groups: [
        {
          name: "base",
          test: /dist[\\/](base[\\/](errors|package-root)|apps[\\/]cli[\\/]exit-codes)\.js/,
          priority: 1,
        },
        { name: "run", test: /dist[\\/]run[\\/]run\.js/ },
      ],
    },
  },
});
