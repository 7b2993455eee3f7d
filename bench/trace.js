import { execFile, spawnSync } from "node:child_process";
import { appendFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { readTrace } from "../dist/inputs/trace/read.js";
import { Random } from "../dist/model/actor/random.js";
import { inScratchFolder, report, tailrace } from "./harness.js";

const ROWS = 10_000_000;
const BATCH_ROWS = 100_000;
const ROWS_PER_SECOND_MIN = 300_000;
/** From a fifth of the way through, when the heap has reached its working size, to the end. */
const GROWTH_MB_MAX = 30;
const READ_WALL_MS_MAX = 300_000;
const START_SECONDS_MAX = 2;
const REPLAYED_KEYS = 100_000;
const THIS_FILE = fileURLToPath(import.meta.url);

const WRITERS = { twitter: twitterBatch, csv: csvBatch, "oracle-general": oracleGeneralBatch };
const CASES = [["twitter"], ["twitter", "gzip"], ["twitter", "zstd"], ["csv"], ["oracle-general", "zstd"]];

/** Each trace is read in a process of its own, so that peak memory is its own too. */
export function traceReading() {
  return inScratchFolder(async (folder) => {
    for (const [format, compressor] of CASES) {
      const what = `${ROWS.toLocaleString("en-US")} rows of ${format}, ${compressor ?? "plain"}`;
      const path = join(folder, "trace");
      if (!write(path, format, compressor)) {
        console.log(`  skipped ${what}: ${compressor} is not installed`);
        continue;
      }
      const { stdout } = await promisify(execFile)(process.execPath, [THIS_FILE, path], { timeout: READ_WALL_MS_MAX });
      rmSync(path);
      const { rows, seconds, earlyMb, peakMb } = JSON.parse(stdout);
      const rate = Math.round(rows / seconds);
      const isFast = rows === ROWS && rate >= ROWS_PER_SECOND_MIN;
      report(`${what}, at least ${ROWS_PER_SECOND_MIN} rows/s`, `${rate} rows/s`, isFast);
      const memory = `${earlyMb.toFixed(0)} MB after a fifth, ${peakMb.toFixed(0)} MB at the end`;
      report(`${what}, peak memory grows under ${GROWTH_MB_MAX} MB`, memory, peakMb - earlyMb < GROWTH_MB_MAX);
    }
    await startOfHugeTrace(join(folder, "trace"));
  });
}

/** A billion rows with the window of published traces. The file repeats one frame, so that it is quick to write. */
async function startOfHugeTrace(path) {
  const what = "the first 1,000 of a billion rows, in zstd with a 128 MiB window";
  const batch = oracleGeneralBatch(0, new Random(1));
  const input = Buffer.concat(Array(ROWS / BATCH_ROWS).fill(batch));
  const { status, stdout: frame } = spawnSync("zstd", ["-1", "--long=27"], { input, maxBuffer: input.length });
  if (status !== 0) return console.log(`  skipped ${what}: zstd is not installed`);
  for (let rows = 0; rows < 1e9; rows += ROWS) appendFileSync(path, frame);
  const flags = ["--trace", path, "--set", "requests=1000", "--clock", "virtual"];
  const { requests, wallSeconds } = await tailrace("scenarios/replay.yaml", ...flags);
  const isQuick = requests.issued === 1000 && wallSeconds < START_SECONDS_MAX;
  report(`${what}, in under ${START_SECONDS_MAX} s`, `${wallSeconds.toFixed(1)} s`, isQuick);
}

/** Through a cluster with a cache, on the virtual clock. Both traces have the same keys. */
export function traceReplay() {
  return inScratchFolder(async (folder) => {
    const peaksMb = [];
    for (const rows of [ROWS / 5, ROWS]) {
      const path = join(folder, `${rows}.csv`);
      const random = new Random(1);
      const lineOf = (row) =>
        `${Math.floor(row / 5000)},key${random.below(REPLAYED_KEYS)},9,1000,7,${row % 10 ? "get" : "set"},0\n`;
      for (let first = 0; first < rows; first += BATCH_ROWS) appendFileSync(path, textBatch(first, lineOf));
      const { requests, peakMb, wallSeconds } = await tailrace(
        "scenarios/replay.yaml",
        "--trace",
        path,
        "--clock",
        "virtual",
      );
      report(
        `${rows} rows are all replayed`,
        `${peakMb.toFixed(0)} MB, ${wallSeconds.toFixed(0)} s`,
        requests.issued === rows,
      );
      peaksMb.push(peakMb);
    }
    const growth = peaksMb[1] / peaksMb[0];
    report("five times the rows, memory within 15%", growth.toFixed(2), growth < 1.15);
  });
}

/** False if the compressor is missing. */
function write(path, format, compressor) {
  if (compressor !== undefined && spawnSync(compressor, ["--version"]).status !== 0) return false;
  const random = new Random(1);
  for (let first = 0; first < ROWS; first += BATCH_ROWS) appendFileSync(path, WRITERS[format](first, random));
  if (compressor === undefined) return true;
  const { status } = spawnSync("sh", ["-c", `${compressor} -3 <"$0" >"$0.packed" && mv "$0.packed" "$0"`, path]);
  if (status !== 0) throw new Error(`${compressor} failed`);
  return true;
}

function textBatch(first, lineOf) {
  return Array.from({ length: BATCH_ROWS }, (_, offset) => lineOf(first + offset)).join("");
}

function twitterBatch(first, random) {
  return textBatch(first, (row) => {
    const key = `user:profile:${random.below(1e9).toString(36)}`;
    return `${Math.floor(row / 5000)},${key},${key.length},${random.below(2000)},7,${row % 10 ? "get" : "set"},0\n`;
  });
}

/** The slowest kind: every row has a timestamp of its own, too large for a double. */
function csvBatch(first, random) {
  const lineOf = (row) => `1700000${String(row).padStart(8, "0")}1234,${random.below(1e9)},4096,read\r\n`;
  return (first === 0 ? "time_ns,key,size,op\r\n" : "") + textBatch(first, lineOf);
}

function oracleGeneralBatch(first, random) {
  const bytes = Buffer.alloc(24 * BATCH_ROWS);
  for (let offset = 0; offset < bytes.length; offset += 24) {
    bytes.writeUInt32LE(first / BATCH_ROWS, offset);
    bytes.writeUInt32LE(random.below(1e9), offset + 4);
    bytes.writeUInt32LE(1 + random.below(2000), offset + 12);
    bytes.fill(0xff, offset + 16, offset + 24);
  }
  return bytes;
}

async function measure(path) {
  const peakMb = () => (process.resourceUsage().maxRSS * 1024) / 1e6;
  const startMs = performance.now();
  let [rows, earlyMb] = [0, 0];
  for await (const batch of readTrace(path, { format: "auto" }, { where: path })) {
    rows += batch.length;
    if (rows >= ROWS / 5) earlyMb ||= peakMb();
  }
  return { rows, seconds: (performance.now() - startMs) / 1000, earlyMb, peakMb: peakMb() };
}

if (process.argv[1] === THIS_FILE) console.log(JSON.stringify(await measure(process.argv[2])));
