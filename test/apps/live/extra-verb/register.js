import { register } from "node:module";

// Given to `node --import`, this adds the verb's one line to the built registry as Node loads it.
const line = `export { brownout } from "${new URL("brownout.js", import.meta.url)}";`;
const hook = `export async function load(url, context, next) {
  // The bundle has the registry compiled in, so the command runs from its separate modules.
  if (url.endsWith("/bundles/cli.js")) return { format: "module", source: 'import "../apps/cli/main.js";', shortCircuit: true };
  const module = await next(url, context);
  return url.endsWith("/faults/registry.js") ? { ...module, source: ${JSON.stringify(line)} + module.source } : module;
}`;
register(`data:text/javascript,${encodeURIComponent(hook)}`);
