import { EVENTS_PER_REQUEST } from "./bare-loop.js";
import { handOverRate } from "./hand-over.js";
import { report, reportFaithful, tailrace } from "./harness.js";

const SCENARIO = "scenarios/timeliness.yaml";

const count = (value) => Math.round(value).toLocaleString("en-US");
const rateOf = ({ throughput, fidelity }) => throughput / fidelity.pace;

async function reportAccuracy(what, result, ...size) {
  const control = await tailrace(SCENARIO, ...size, "--clock", "virtual");
  const ratios = ["p50", "p99"].map((figure) => result.latencyMs[figure] / control.latencyMs[figure]);
  reportFaithful(what, [result]);
  report(
    `${what}, p50 and p99 within 3% of the control`,
    ratios.map((ratio) => ratio.toFixed(3)).join(" and "),
    ratios.every((ratio) => Math.abs(ratio - 1) <= 0.03),
  );
}

function reportPace(what, result, paceMax) {
  const { pace } = result.fidelity;
  report(`${what}, a pace of at most ${paceMax}`, `${pace}, or ${count(rateOf(result))} requests/s`, pace <= paceMax);
}

async function shareOfLimit(result) {
  const limit = (await handOverRate(result.fidelity.hosts)) / EVENTS_PER_REQUEST;
  const share = rateOf(result) / limit;
  return { share, measured: `${(100 * share).toFixed(0)}% of ${count(limit)} requests/s` };
}

export async function oneThread() {
  const result = await tailrace(SCENARIO, "--hosts", 1);
  reportPace("one thread", result, 1.1);
  await reportAccuracy("one thread", result);
}

export async function fiftyThreads() {
  const size = ["--set", "servers.count=20", "--set", "clients.count=30", "--set", "requests=280000"];
  const result = await tailrace(SCENARIO, ...size, "--hosts", "each");
  reportPace("50 threads", result, 5);
  const { share, measured } = await shareOfLimit(result);
  report("50 threads, half the rate of as many bare threads", measured, share >= 0.5);
  await reportAccuracy("50 threads", result, ...size);
}

export async function twoHundredThreads() {
  const result = await tailrace(SCENARIO, "--hosts", "each");
  reportPace("200 threads", result, 15);
  console.log(`          200 threads, against as many bare threads: ${(await shareOfLimit(result)).measured}`);
  const otherSeconds = result.processSeconds - (result.fidelity.pace * result.measuredMs) / 1000;
  report("200 threads, started and stopped in 20 s", `${otherSeconds.toFixed(1)} s`, otherSeconds <= 20);
  report("200 threads, under 3 GB", `${count(result.peakMb)} MB`, result.peakMb < 3000);
  await reportAccuracy("200 threads", result);
}

export async function twoProcesses() {
  const result = await tailrace(SCENARIO, "--runtime", "nats", "--hosts", 2);
  const measured = `${count(rateOf(result))}, at a pace of ${result.fidelity.pace}`;
  report("two processes, 20,000 requests a real second", measured, rateOf(result) >= 20_000);
  await reportAccuracy("two processes", result);
}
