import { bareLoopRate } from "./bare-loop.js";
import { report, tailrace } from "./harness.js";

const SCENARIO = "scenarios/timeliness.yaml";
const VIRTUAL_RATE_MIN = 300_000;
const count = (value) => Math.round(value).toLocaleString("en-US");
const rateOf = ({ requests, wallSeconds }) => requests.issued / wallSeconds;

/** The rate is also given as a share of the bare loop's just before, since a machine's speed varies. */
export async function speed() {
  const bare = bareLoopRate();
  const rate = rateOf(await tailrace(SCENARIO, "--clock", "virtual", "--set", "requests=3000000"));
  const measured = `${count(rate)}/s, ${((100 * rate) / bare).toFixed(1)}% of the bare loop's ${count(bare)}`;
  report(`virtual clock, ${count(VIRTUAL_RATE_MIN)}/s`, measured, rate >= VIRTUAL_RATE_MIN);
}

/** The two runs of a pair go at the same time, so that they meet the same machine. */
export async function tracing() {
  const withTraces = (count) => tailrace(SCENARIO, "--clock", "virtual", "--set", `diagnostics.traces=${count}`);
  const ratios = [];
  for (let pair = 0; pair < 7; pair++) {
    const [traced, untraced] = await Promise.all([withTraces(10), withTraces(0)]);
    if (traced.latencyMs.p999 !== untraced.latencyMs.p999) throw new Error("tracing changed a figure");
    ratios.push(rateOf(traced) / rateOf(untraced));
  }
  const sorted = ratios.sort((first, second) => first - second).map((ratio) => ratio.toFixed(3));
  report(
    "tracing keeps 95% of the speed",
    `a median of ${sorted[3]} (${sorted[0]} to ${sorted[6]})`,
    ratios[3] >= 0.95,
  );
}

export async function scaling() {
  const virtual = (requests) => tailrace(SCENARIO, "--clock", "virtual", "--set", `requests=${requests}`);
  const [short, long] = [await virtual(1_000_000), await virtual(10_000_000)];
  const times = `${short.wallSeconds.toFixed(1)} s, then ${long.wallSeconds.toFixed(1)} s`;
  const memories = `${short.peakMb.toFixed(0)} MB, then ${long.peakMb.toFixed(0)} MB`;
  report("ten times the requests, at most 11 times the time", times, long.wallSeconds <= 11 * short.wallSeconds);
  report("ten times the requests, memory within 10%", memories, long.peakMb <= 1.1 * short.peakMb);
  const crowd = ["--set", "servers.count=500", "--set", "clients.count=1500", "--set", "requests=600000"];
  for (const flags of [
    ["--clock", "virtual"],
    ["--clock", "real"],
  ]) {
    const { peakMb, fidelity, status } = await tailrace(SCENARIO, ...crowd, ...flags);
    const measured = `${peakMb.toFixed(0)} MB, ${fidelity.verdict}`;
    report(`2,000 actors with ${flags.join(" ")}, under 2 GB`, measured, status === "complete" && peakMb < 2000);
  }
}
