// Bundles each kind of host into one CommonJS file. A run starts up to hundreds of hosts, and loading a hundred
// ES modules in each would take several times the time and more memory.
import { build } from "esbuild";

await build({
  entryPoints: {
    thread: "dist/runtime/threads/worker.js",
    process: "dist/runtime/nats/host-process.js",
    "process-thread": "dist/runtime/nats/worker.js",
  },
  // The folder is as deep as `dist/base/`, so `packageFile` resolves to the same files from inside a bundle.
  outdir: "dist/hosts",
  outExtension: { ".js": ".cjs" },
  bundle: true,
  platform: "node",
  format: "cjs",
  banner: { js: '"use strict";\nconst bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
  define: { "import.meta.url": "bundleUrl" },
  logLevel: "warning",
});
