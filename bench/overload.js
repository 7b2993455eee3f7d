import { command, report } from "./harness.js";

const FIVE_MILLION = ["--set", "workload.rate=5000000/s", "--set", "duration=60s"];
const CASES = {
  "cluster.yaml": ["cluster.yaml", ...FIVE_MILLION],
  "200 actors": ["scenarios/timeliness.yaml", ...FIVE_MILLION, "--set", "servers.slots=400"],
};

/** Asks for 5 million requests a second, and interrupts the run once it has measured how long it will take. */
export async function overload() {
  for (const [name, args] of Object.entries(CASES)) {
    const startMs = performance.now();
    let said = "nothing";
    let seconds = Number.POSITIVE_INFINITY;
    const onSpawn = (child) =>
      child.stderr.on("data", (chunk) => {
        const estimate = /At this pace.*/.exec(chunk)?.[0];
        if (estimate === undefined) return;
        [said, seconds] = [estimate, (performance.now() - startMs) / 1000];
        child.kill("SIGINT");
      });
    const { peakMb } = await command(["run", ...args], { onSpawn, wallMsMax: 60_000, exitCodes: [130] });
    report(
      `${name}, says how long it will take within 10 s`,
      `${seconds.toFixed(1)} s, ${peakMb.toFixed(0)} MB: ${said}`,
      seconds < 10,
    );
  }
}
