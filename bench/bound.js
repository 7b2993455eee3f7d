import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { draw, meanOf } from "../dist/model/actor/distribution.js";
import { Random } from "../dist/model/actor/random.js";
import { WEIGHTS } from "../dist/model/actor/weight.js";
import { preemptiveBound } from "../dist/offline/preemptive/bound.js";
import { preemptiveSchedule } from "../dist/offline/preemptive/rebuild.js";
import { verifySchedule } from "../dist/offline/verify.js";
import { report } from "./harness.js";

const SEEDS = [1, 2, 3];
const LOADS = [0.9, 9];
const REQUESTS = 1200;
const SERVERS = 15;
const REPLICAS = 3;
const SIZE_BYTES = { kind: "weibull", scale: 32_000, shape: 0.5 };
const BYTES_PER_MS = 12_500;
const SECONDS_MAX = 30;
const PEAK_MB_MAX = 2000;
const THIS_FILE = fileURLToPath(import.meta.url);

/** The preemptive bound and its schedule, each list in a process of its own so that peak memory is its own too. */
export async function bound() {
  for (const load of LOADS) {
    for (const weight of WEIGHTS) {
      const results = [];
      for (const seed of SEEDS) {
        const args = [THIS_FILE, JSON.stringify({ load, weight, seed })];
        const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 4 * SECONDS_MAX * 1000 });
        results.push(JSON.parse(stdout));
      }
      const what = `${REQUESTS} requests at load ${load}, ${weight}`;
      const seconds = results.map((result) => result.seconds);
      const times = `${seconds.map((value) => value.toFixed(2)).join(" ")} s`;
      report(`${what}, bound under ${SECONDS_MAX} s`, times, Math.max(...seconds) < SECONDS_MAX);
      const peakMb = Math.max(...results.map((result) => result.peakMb));
      report(`${what}, peak memory under ${PEAK_MB_MAX} MB`, `${peakMb.toFixed(0)} MB`, peakMb < PEAK_MB_MAX);
      const count = results.filter(({ isReached }) => isReached).length;
      report(`${what}, reached by a verified schedule`, `${count} of ${SEEDS.length}`, count === SEEDS.length);
    }
  }
}

function measure({ load, weight, seed }) {
  const requests = requestsAt(load, new Random(seed));
  const startMs = performance.now();
  const { lowerBound } = preemptiveBound(requests, weight);
  const seconds = (performance.now() - startMs) / 1000;
  const { pieces, objective } = preemptiveSchedule(requests, weight, lowerBound);
  const isReached = verifySchedule(requests, pieces).length === 0 && Math.abs(objective / lowerBound - 1) < 1e-9;
  return { seconds, isReached, peakMb: (process.resourceUsage().maxRSS * 1024) / 1e6 };
}

function requestsAt(load, random) {
  const processingMsOf = (sizeBytes) => 1 + sizeBytes / BYTES_PER_MS;
  const meanGapMs = processingMsOf(meanOf(SIZE_BYTES)) / SERVERS / load;
  let releaseMs = 0;
  return Array.from({ length: REQUESTS }, () => {
    releaseMs += meanGapMs * random.exponential();
    const first = random.below(SERVERS);
    const servers = Array.from({ length: REPLICAS }, (_, replica) => ((first + replica) % SERVERS) + 1);
    return { releaseMs, processingMs: processingMsOf(draw(SIZE_BYTES, random)), servers };
  });
}

if (process.argv[1] === THIS_FILE) console.log(JSON.stringify(measure(JSON.parse(process.argv[2]))));
