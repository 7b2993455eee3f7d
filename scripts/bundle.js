// Bundles every entry point that starts a process or a thread. A bundle loads faster than hundreds of ES modules,
// and a run starts up to hundreds of hosts.
import { rmSync } from "node:fs";
import { build } from "esbuild";

// Each output folder is as deep as `dist/base/`, so `packageFile` resolves to the same files from inside a bundle.
const common = { bundle: true, platform: "node", logLevel: "warning" };

await build({
  ...common,
  entryPoints: {
    thread: "dist/runtime/threads/worker.js",
    process: "dist/runtime/nats/host-process.js",
  },
  outdir: "dist/hosts",
  outExtension: { ".js": ".cjs" },
  format: "cjs",
  // Every thread keeps its own copy of the source.
  minifyWhitespace: true,
  legalComments: "none",
  lineLimit: 200,
  banner: { js: '"use strict";\nconst bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
  define: { "import.meta.url": "bundleUrl" },
});

rmSync("dist/bundles", { recursive: true, force: true });
await build({
  ...common,
  entryPoints: { cli: "dist/apps/cli/main.js", "pool-worker": "dist/experiment/pool-worker.js" },
  outdir: "dist/bundles",
  format: "esm",
  splitting: true,
  // These packages load files that lie beside their own, or call `require` through `eval`.
  external: ["esbuild", "hdr-histogram-js", "highs", "piscina"],
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module";\nconst require = requireFrom(import.meta.url);',
  },
});
