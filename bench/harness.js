import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const RUN_WALL_MS_MAX = 300_000;
const REPORT_MEMORY = `data:text/javascript,${encodeURIComponent(`
  import { isMainThread } from "node:worker_threads";
  if (isMainThread) process.on("exit", () => console.error("peak kB", process.resourceUsage().maxRSS));
`)}`;

/** Runs the command as a user would, alone. Adds the process's peak memory and whole time to the result. */
export function tailrace(...args) {
  return tailraceUnder([], ...args);
}

/** The same, as the last words of another command. */
export async function tailraceUnder(prefix, ...args) {
  const [program, ...words] = [...prefix, process.execPath];
  const out = mkdtempSync(join(tmpdir(), "tailrace-bench-"));
  const startMs = performance.now();
  try {
    const { stdout, stderr } = await promisify(execFile)(
      program,
      [...words, "--import", REPORT_MEMORY, "bin/tailrace.js", "run", "--json", "--out", out, ...args.map(String)],
      { timeout: RUN_WALL_MS_MAX, maxBuffer: 2 ** 26 },
    );
    const peakMb = (Number(/peak kB (\d+)/.exec(stderr)[1]) * 1024) / 1e6;
    return { ...JSON.parse(stdout), peakMb, processSeconds: (performance.now() - startMs) / 1000 };
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}

/** One run after another, for seeds 1 to `count`. */
export async function overSeeds(count, ...args) {
  const results = [];
  for (let seed = 1; seed <= count; seed++) results.push(await tailrace(...args, "--seed", seed));
  return results;
}

export function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** Prints a measurement beside its target. A miss makes the benchmark exit with 1. */
export function report(what, measured, isMet) {
  console.log(`  ${isMet ? "met   " : "MISSED"}  ${what}: ${measured}`);
  if (!isMet) process.exitCode = 1;
}

export function reportFaithful(what, results) {
  const count = results.filter(({ fidelity }) => fidelity.verdict === "faithful").length;
  const lateness = results.map(({ fidelity }) => fidelity.latenessMs.p99).join(" ");
  report(
    `${what}, all faithful`,
    `${count} of ${results.length} (lateness p99 ${lateness} ms)`,
    count === results.length,
  );
}

/** Every run counts, distorted or not. */
export function reportRatios(what, results, controls) {
  for (const figure of ["p50", "p99"]) {
    const ratios = results.map(({ latencyMs }, index) => latencyMs[figure] / controls[index].latencyMs[figure]);
    const measured = `${mean(ratios).toFixed(3)} (${ratios.map((ratio) => ratio.toFixed(2)).join(" ")})`;
    report(`${what}, mean ratio of ${figure} within 10%`, measured, Math.abs(mean(ratios) - 1) <= 0.1);
  }
}
