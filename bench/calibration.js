import { controlsOf, errorOf, flagsOf } from "./controls.js";
import { printRow, report, tailrace } from "./harness.js";
import { idleThenBusy } from "./load.js";

const SCENARIO = "scenarios/timeliness.yaml";
const ERROR_MAX = 0.05;
const CONTROLS = 5;
const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 2) }, (_, index) => index + 1);
const FIGURES = ["p50", "p99"];

const LARGE = { requests: 70_000 };
const SMALL = { "servers.count": 20, "clients.count": 30, requests: 20_000 };
/** Its tail is short, so it shows a stall that the others would hide. */
const STEADY = { "servers.count": 5, "clients.count": 3, "servers.fluctuation": "none", requests: 10_000 };
/** Its median is a tenth of the others', and so is the lateness that it can bear. Rate control would hold most reads back. */
const QUICK = { ...STEADY, "clients.policy": "lor", "servers.service": { exponential: "100us" }, "workload.load": 0.1 };

const GRID = {
  "200 actors, one thread": [LARGE, "--hosts", 1],
  "200 actors, two threads": [LARGE, "--hosts", 2],
  "200 actors, two processes": [LARGE, "--runtime", "nats", "--hosts", 2],
  "50 actors, a thread each": [SMALL, "--hosts", "each"],
  "8 actors, a thread each": [STEADY, "--hosts", "each"],
  "8 actors, a process each": [STEADY, "--runtime", "nats", "--hosts", "each"],
  "8 quick actors, a thread each": [QUICK, "--hosts", "each"],
};

/** Whether `faithful` can be believed. A cell is the error of p50 and p99 in percent, in bold if the run was faithful. */
export function calibration() {
  return idleThenBusy(async (load) => {
    const faithful = [];
    printRow(`Layout, ${load}`, ...SEEDS.map((seed) => `Seed ${seed}`));
    for (const [layout, [size, ...flags]] of Object.entries(GRID)) {
      const cells = [];
      for (const seed of SEEDS) {
        const set = { ...size, seed };
        const controls = await controlsOf(SCENARIO, set, CONTROLS);
        const { latencyMs, fidelity } = await tailrace(SCENARIO, ...flagsOf(set), ...flags);
        const errors = FIGURES.map((figure) => errorOf(figure, latencyMs, controls));
        const text = errors.map((error) => (100 * error).toFixed(1)).join(" / ");
        cells.push(fidelity.verdict === "faithful" ? `**${text}**` : text);
        if (fidelity.verdict === "faithful") faithful.push(Math.max(...errors));
      }
      printRow(layout, ...cells);
    }
    const worst = Math.max(0, ...faithful);
    report(
      `${load}, no faithful run is over 5% off its controls`,
      `at most ${(100 * worst).toFixed(1)}%, in ${faithful.length} faithful runs`,
      faithful.length > 0 && worst <= ERROR_MAX,
    );
  });
}
