import { register } from "node:module";

// Given to `node --import`, this adds the verb's one line to the built registry as Node loads it.
const line = `export { brownout } from "${new URL("brownout.js", import.meta.url)}";`;
const hook = `export async function load(url, context, next) {
  const module = await next(url, context);
  return url.endsWith("/faults/registry.js") ? { ...module, source: ${JSON.stringify(line)} + module.source } : module;
}`;
register(`data:text/javascript,${encodeURIComponent(hook)}`);
