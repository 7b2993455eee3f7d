import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../dist/model/actor/random.js";
import { controlsOf } from "./controls.js";
import { inScratchFolder, mean, overSeeds, printRow, report, reportFaithful, tailrace } from "./harness.js";
import { idleThenBusy } from "./load.js";

const SEEDS = Number(process.env.SEEDS ?? 10);
const PACE_MAX = { threads: 1.2, nats: 3 };
const ERROR_MAX = { p50: 0.02, p99: 0.03 };
const CONTROLS = 3;

/** Twice the standard error of a mean ratio between two controls: as far as chance alone is likely to move it. */
function noiseOf(figure, controlsBySeed) {
  const squares = controlsBySeed.flatMap(([exact, ...nudged]) =>
    nudged.map((one) => (one[figure] / exact[figure] - 1) ** 2),
  );
  return 2 * Math.sqrt(mean(squares) / controlsBySeed.length);
}

/** Reports the mean paired ratios of runs on seeds from 1. Every run counts, distorted or not. */
export async function reportAgainstControls(what, scenario, results, errorMax = ERROR_MAX) {
  const controls = [];
  for (const seed of results.keys()) controls.push(await controlsOf(scenario, { seed: seed + 1 }, CONTROLS));
  for (const figure of ["p50", "p99"]) {
    const ratio = mean(results.map(({ latencyMs }, index) => latencyMs[figure] / controls[index][0][figure]));
    const noise = noiseOf(figure, controls);
    const allowed = figure === "p99" ? Math.max(errorMax.p99, noise) : errorMax.p50;
    report(
      `${what}, mean ratio of ${figure} within ${(100 * allowed).toFixed(1)}%`,
      `${ratio.toFixed(3)} (the controls' noise is ${(100 * noise).toFixed(1)}%)`,
      Math.abs(ratio - 1) <= allowed,
    );
  }
}

/** The two scenarios of the README, with a host for each actor and a real kill. `RUNTIME=threads` or `nats` picks one. */
export function hostEach() {
  return idleThenBusy(async (load) => {
    for (const runtime of process.env.RUNTIME?.split(",") ?? ["threads", "nats"]) {
      for (const scenario of ["cluster.yaml", "scenarios/failover.yaml"]) {
        const what = `${scenario} on ${runtime}, ${load}`;
        const results = await overSeeds(SEEDS, scenario, "--runtime", runtime);
        reportFaithful(what, results);
        await reportAgainstControls(what, scenario, results);
        const paces = results.map(({ fidelity }) => fidelity.pace);
        const measured = `${mean(paces).toFixed(2)} (${Math.min(...paces)} to ${Math.max(...paces)})`;
        if (load === "busy") console.log(`          ${what}, mean pace: ${measured}`);
        else report(`${what}, mean pace at most ${PACE_MAX[runtime]}`, measured, mean(paces) <= PACE_MAX[runtime]);
      }
    }
  });
}

function writeTrace(folder) {
  const random = new Random(1);
  const path = join(folder, "trace.csv");
  const rows = Array.from({ length: 20_000 }, () => `k${Math.floor(5000 * random.fraction() ** 3)},50000`);
  writeFileSync(path, ["key,size", ...rows].join("\n"));
  return path;
}

/** A scenario that takes longer than this is scaled down to it. */
const SECONDS_MAX = 12;

/** Every shipped scenario that has an end and no gateway, on threads with default flags. */
export function shippedScenarios() {
  const files = readdirSync("scenarios", { recursive: true }).filter((name) => /(?<!gateway)\.yaml$/.test(name));
  return inScratchFolder((folder) =>
    idleThenBusy(async (load) => {
      const results = [];
      printRow(`Scenario, ${load}`, "Scale", "Hosts", "Verdict", "Pace", "p50 ratio", "p99 ratio");
      for (const file of ["cluster.yaml", ...files.sort().map((name) => `scenarios/${name}`)]) {
        const args = [file, ...(file.endsWith("replay.yaml") ? ["--trace", writeTrace(folder)] : [])];
        const seconds = Number(/^duration: (\d+)s/m.exec(readFileSync(file, "utf8"))?.[1] ?? 0);
        const scale = seconds > SECONDS_MAX ? SECONDS_MAX / seconds : 1;
        if (scale < 1) args.push("--set", `scale=${scale}`);
        const control = await tailrace(...args, "--clock", "virtual");
        const result = await tailrace(...args, "--clock", "real");
        const { hosts, verdict, pace } = result.fidelity;
        const ratios = ["p50", "p99"].map((figure) =>
          (result.latencyMs[figure] / control.latencyMs[figure]).toFixed(2),
        );
        printRow(file, scale.toPrecision(2), hosts, verdict, pace, ...ratios);
        results.push(result);
      }
      reportFaithful(`every shipped scenario, ${load}`, results);
    }),
  );
}
