import { mean, overSeeds, report, tailrace } from "./harness.js";

const SCENARIO = "scenarios/warmup.yaml";
const HINTS = ["--set", "replication.hints.targets=all"];
const VIRTUAL = ["--clock", "virtual"];
const HDD = ["servers.storage.disk=hdd", "duration=6000s", "sample=30s", "faults.0.at=3600s"].flatMap((field) => [
  "--set",
  field,
]);
const SCALE = 0.03;
const SEEDS = 2;

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const isBetween = (value, least, most) => value >= least && value <= most;

/** Over several runs, each figure is their mean. */
function dipOf(results) {
  const figures = ["baselineMissRate", "firstSampleDrop", "peakMissRate", "throughputRecoveryMs", "unavailableMs"];
  const meanOf = (figure) => mean(results.map(({ recoveries }) => recoveries[0][figure] ?? Number.NaN));
  const verdicts = results.map(({ fidelity }) => fidelity.verdict).join(", ");
  return { ...Object.fromEntries(figures.map((figure) => [figure, meanOf(figure)])), verdicts };
}

function reportDip(what, cold, hinted, scale) {
  const {
    baselineMissRate: steady,
    firstSampleDrop: drop,
    peakMissRate: peak,
    throughputRecoveryMs,
    verdicts,
  } = dipOf(cold);
  const seconds = throughputRecoveryMs / 1000 / scale;
  const hintedDrop = dipOf(hinted).firstSampleDrop;
  console.log(`          ${what}: ${verdicts}; with hints, ${dipOf(hinted).verdicts}`);
  report(`${what}, steady miss rate 27 to 33%`, percent(steady), isBetween(steady, 0.27, 0.33));
  report(`${what}, a drop of 30 to 40%`, percent(drop), isBetween(drop, 0.3, 0.4));
  report(`${what}, peak miss rate above 80%`, percent(peak), peak > 0.8);
  report(`${what}, 45 to 120 s to recover at full size`, `${seconds.toFixed(0)} s`, isBetween(seconds, 45, 120));
  report(`${what}, a drop under 3% with hints`, percent(hintedDrop), hintedDrop < 0.03);
}

export async function warmup() {
  const [cold, hinted] = [await tailrace(SCENARIO, ...VIRTUAL), await tailrace(SCENARIO, ...VIRTUAL, ...HINTS)];
  reportDip("full size", [cold], [hinted], 1);
  for (const [what, { peakMb, processSeconds }] of Object.entries({ "no hints": cold, hints: hinted })) {
    const measured = `${peakMb.toFixed(0)} MB, ${processSeconds.toFixed(1)} s`;
    report(`full size with ${what}, under 500 MB and 40 s`, measured, peakMb < 500 && processSeconds < 40);
  }
  const { firstSampleDrop, throughputRecoveryMs } = dipOf([await tailrace(SCENARIO, ...VIRTUAL, ...HDD)]);
  const minutes = throughputRecoveryMs / 60_000;
  report("HDD, a drop of 63 to 77%", percent(firstSampleDrop), isBetween(firstSampleDrop, 0.63, 0.77));
  report("HDD, 15 to 25 minutes to recover", minutes.toFixed(1), isBetween(minutes, 15, 25));
}

export async function warmupOnTheWall() {
  const scaled = [SCENARIO, "--hosts", "each", "--set", `scale=${SCALE}`, "--set", "duration=420s"];
  const withAndWithout = async (...flags) => [
    await overSeeds(SEEDS, ...scaled, ...flags),
    await overSeeds(SEEDS, ...scaled, ...flags, ...HINTS),
  ];
  reportDip("threads", ...(await withAndWithout()), SCALE);
  reportDip("NATS", ...(await withAndWithout("--runtime", "nats")), SCALE);

  const [cold, hinted] = (await withAndWithout("--set", "faults=[{at: 300s, crash: primary}]")).map(dipOf);
  const gaps = `${cold.unavailableMs.toFixed(0)} ms without, ${hinted.unavailableMs.toFixed(0)} ms with`;
  const drops = `${percent(cold.firstSampleDrop)} without, ${percent(hinted.firstSampleDrop)} with`;
  report("a killed primary, hints leave the gap", gaps, hinted.unavailableMs > cold.unavailableMs / 2);
  report("a killed primary, hints remove the dip", drops, cold.firstSampleDrop > 0.25 && hinted.firstSampleDrop < 0.05);
}
