import { compare, run } from "../dist/index.js";
import { ActorPolicyContext } from "../dist/model/cluster/policy-context.js";
import { BUILT_IN } from "../dist/model/policies/registry.js";
import { mean, printRow, report, reportFaithful, tailrace } from "./harness.js";

// The figures in docs/studies/relay.md come from these sizes, and from seeds that start at 1. Tune on seeds from 1001 only.

const TIMELINESS = "scenarios/timeliness.yaml";
const P99 = "latencyMs.p99";
const HEADLINE_SEEDS = 5;
const GRID_SEEDS = 3;
const FULL_SIZE_SEEDS = 2;
const TABLE_SEEDS = 3;
const OF_TARS_MAX = 0.65;
const OF_BETTER_MAX = 1.05;
const EXTRA_MESSAGES_MAX = 0.15;

/** The default size of studies/timeliness.yaml. */
const REDUCED = { "servers.count": 15, requests: 90_000 };
const CONTENDERS = ["relay", "c3", "tars"];
const INTERVALS = ["10ms", "50ms", "100ms", "200ms", "300ms", "500ms"];
const GRID = {
  "150 clients, load 0.7": {},
  "300 clients, load 0.7": { "clients.count": 300 },
  "150 clients, load 0.45": { "workload.load": 0.45 },
  "300 clients, load 0.45": { "workload.load": 0.45, "clients.count": 300 },
  "20% of clients send 80%": { "workload.skew": { clients: 0.2, requests: 0.8 } },
  "50% of clients send 80%": { "workload.skew": { clients: 0.5, requests: 0.8 } },
};

const WORKLOADS = [
  { scenario: TIMELINESS, set: REDUCED, figures: ["latencyMs.p50", P99] },
  { scenario: "scenarios/scheduling.yaml", set: { duration: "15s" }, figures: ["latencyMs.p50", P99] },
  {
    // A ring, since reads from a primary give a policy no say. Only the second after the cold return are measured.
    scenario: "scenarios/warmup.yaml",
    set: {
      scale: 0.02,
      duration: "150s",
      replication: { mode: "ring", factor: 3 },
      warmup: "100s",
      "clients.timeout": "500ms",
      faults: [{ at: "75s", crash: "server-2", for: "25s" }],
    },
    figures: ["latencyMs.mean", P99],
  },
];

async function cellsOf(scenario, set, vary, seeds) {
  const { cells } = await compare(scenario, { set: { ...set, "runtime.clock": "virtual" }, vary, seeds, jobs: 1 });
  const broken = cells.find(({ runs }) => runs.some(({ figures }) => typeof figures[P99] !== "number"));
  if (broken !== undefined) throw new Error(`a run of ${JSON.stringify(broken.settings)} gave no p99`);
  return cells;
}

const tailsOf = ({ runs }) => runs.map(({ figures }) => figures[P99]);
const ratiosOf = (own, others) => own.map((value, seed) => value / others[seed]);
const ofBetter = (own, rivals) => Math.max(...rivals.map((rival) => mean(ratiosOf(tailsOf(own), tailsOf(rival)))));

function reportHeadline(clock, relay, tars) {
  const ratios = ratiosOf(relay, tars);
  const bySeed = ratios.map((ratio) => ratio.toFixed(2)).join(" ");
  report(
    `relay's p99 at most ${OF_TARS_MAX} of Tars's on the ${clock} clock`,
    `${mean(ratios).toFixed(3)} (${bySeed}), ${mean(relay).toFixed(1)} against ${mean(tars).toFixed(1)} ms`,
    mean(ratios) <= OF_TARS_MAX,
  );
}

/** Counts every `send` of one run. A policy that has none costs a request and a reply for each read. */
async function reportMessages() {
  const { prototype } = ActorPolicyContext;
  const { send } = prototype;
  let sent = 0;
  prototype.send = function (to, bytes) {
    sent++;
    send.call(this, to, bytes);
  };
  try {
    const { requests } = await run(TIMELINESS, { set: { "clients.policy": "relay", "runtime.clock": "virtual" } });
    const share = sent / (2 * requests.issued);
    const measured = `${(100 * share).toFixed(1)}% (${sent} for ${requests.issued} reads)`;
    report(`at most ${100 * EXTRA_MESSAGES_MAX}% more messages`, measured, sent > 0 && share <= EXTRA_MESSAGES_MAX);
  } finally {
    prototype.send = send;
  }
}

/** The paper's default setting at its full size, and its whole grid at the study's reduced size. */
export async function relayGrid() {
  const [relay, tars] = await cellsOf(TIMELINESS, {}, { "clients.policy": ["relay", "tars"] }, HEADLINE_SEEDS);
  reportHeadline("virtual", tailsOf(relay), tailsOf(tars));
  await reportMessages();

  const vary = { "clients.policy": CONTENDERS, "servers.fluctuation.every": INTERVALS };
  let worst = 0;
  printRow("Setting", ...INTERVALS);
  for (const [name, set] of Object.entries(GRID)) {
    const cells = await cellsOf(TIMELINESS, { ...REDUCED, ...set }, vary, GRID_SEEDS);
    const ratios = INTERVALS.map((interval) => {
      const [own, ...rivals] = cells.filter(({ settings }) => settings["servers.fluctuation.every"] === interval);
      return ofBetter(own, rivals);
    });
    worst = Math.max(worst, ...ratios);
    printRow(name, ...ratios.map((ratio) => ratio.toFixed(2)));
  }
  report(`p99 at most ${OF_BETTER_MAX} of the better of C3 and Tars`, worst.toFixed(3), worst <= OF_BETTER_MAX);
}

/** Where the grid is closest, at the paper's full size. */
export async function relayAtFullSize() {
  for (const name of ["150 clients, load 0.7", "300 clients, load 0.45"]) {
    const set = { ...GRID[name], "servers.fluctuation.every": "10ms" };
    const [own, ...rivals] = await cellsOf(TIMELINESS, set, { "clients.policy": CONTENDERS }, FULL_SIZE_SEEDS);
    const ratio = ofBetter(own, rivals);
    report(`${name}, 10 ms, p99 at most ${OF_BETTER_MAX} of the better`, ratio.toFixed(3), ratio <= OF_BETTER_MAX);
  }
}

/** Every built-in policy on the workloads of the three studies. */
export async function policyTable() {
  printRow("Policy", ...WORKLOADS.flatMap(({ scenario, figures }) => figures.map((path) => `${scenario} ${path}`)));
  for (const policy of Object.keys(BUILT_IN.policies)) {
    const row = [];
    for (const { scenario, set, figures } of WORKLOADS) {
      const [cell] = await cellsOf(scenario, set, { "clients.policy": [policy] }, TABLE_SEEDS);
      row.push(...figures.map((path) => Number(cell.figures[path].mean.toPrecision(3))));
    }
    printRow(`\`${policy}\``, ...row);
  }
}

/** The two runs of a seed follow each other, so that they meet much the same machine. */
export async function relayOnTheWall() {
  const results = { relay: [], tars: [] };
  for (let seed = 1; seed <= HEADLINE_SEEDS; seed++) {
    for (const [policy, own] of Object.entries(results)) {
      own.push(await tailrace(TIMELINESS, "--seed", seed, "--set", `clients.policy=${policy}`));
    }
  }
  for (const [policy, own] of Object.entries(results)) reportFaithful(policy, own);
  const [relay, tars] = Object.values(results).map((own) => own.map(({ latencyMs }) => latencyMs.p99));
  reportHeadline("wall", relay, tars);
}
