// One run of the speed set, in a process of its own: node bench/speed-run.js time|count BUILD FILE OVERRIDES

import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [action, build, file, overrides] = process.argv.slice(2);
const set = { ...JSON.parse(overrides), "runtime.clock": "virtual" };
const load = (path) => import(pathToFileURL(join(build, "dist", path)));

/** All that the package's `run` does is timed: reading the scenario, the warm start, the run itself, and building its result. */
async function time() {
  const { run } = await import(pathToFileURL(createRequire(join(build, "package.json")).resolve("tailrace")));
  const [startMs, before] = [performance.now(), process.cpuUsage()];
  const { status, error, requests } = await run(file, { set });
  const { user, system } = process.cpuUsage(before);
  if (status !== "complete") throw new Error(`${file} ended as ${status}: ${error}`);
  return {
    requests: requests.issued,
    seconds: (performance.now() - startMs) / 1000,
    cpuSeconds: (user + system) / 1e6,
  };
}

/** `run` would move a plug-in to another thread, where its events could not be counted. */
async function count() {
  const [{ EventQueue }, { sourceOf }, { resolveScenario }, { executeRun }] = await Promise.all(
    ["runtime/event-queue.js", "apps/library/options.js", "scenario/load.js", "run/execute-run.js"].map(load),
  );
  const { takeNext } = EventQueue.prototype;
  let events = 0;
  EventQueue.prototype.takeNext = function () {
    const event = takeNext.call(this);
    if (event !== undefined) events++;
    return event;
  };
  const source = sourceOf(file, { set });
  await executeRun(await resolveScenario(source.file, source.text, source.overrides), {});
  return events;
}

console.log(JSON.stringify(await { time, count }[action]()));
