import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, it } from "vitest";
import { ROOT } from "../support/cli.js";

it("finds the 15.6 ms tick of Windows, and a later thread inherits the figure", () => {
  const load = `import(${JSON.stringify(pathToFileURL(join(ROOT, "dist/runtime/timer-resolution.js")))})`;
  const inThread = `${load}.then((timer) => console.log(timer.wakeEarlyWallMs()))`;
  const script = `${load}.then((timer) => {
    console.log(timer.wakeEarlyWallMs());
    new worker_threads.Worker(${JSON.stringify(inThread)}, { eval: true });
  })`;
  const args = ["--require", join(ROOT, "test/support/windows-timer.cjs"), "--eval", script];
  const [earlyMs, inheritedMs] = execFileSync(process.execPath, args, { encoding: "utf8" }).split("\n").map(Number);
  // A probe that a busy machine delays starts the next one late, and so shortens it.
  expect(earlyMs).toBeGreaterThan(5);
  expect(inheritedMs).toBe(earlyMs);
});
