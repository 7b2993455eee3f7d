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
