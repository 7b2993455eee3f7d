import { run } from "../dist/index.js";
import { asStudied } from "./as-studied.js";
import { geometricMean, mean, printRow, report, reportFaithful } from "./harness.js";
import { contestIn, nameOf } from "./relay-contest.js";
import { drawSetting, REDUCED, SET_PAID_NETWORK, TIMELINESS } from "./relay-settings.js";

/** `relay` was tuned on draw 1, and on seeds from 1001. */
const DRAW = Number(process.env.DRAW ?? 2);
const SETTINGS = 100;
const OF_BEST_MAX = { mean: 1, worst: 1.3 };
const SEEDS = [1, 2, 3];
const OF_TARS_MAX = 0.6;
const EXTRA_BYTES_MAX = 250;
const EXTRA_WORK_MAX = 0.05;

const ratioIn = (contest, figure = "p99", rival = "like") => contest.relay[figure] / contest[rival][figure];
const twoDigits = (value) => value.toFixed(2);

function printContest(contest) {
  const ratios = [ratioIn(contest), ratioIn(contest, "p50"), ratioIn(contest, "work"), ratioIn(contest, "p99", "any")];
  printRow(contest.label, nameOf(contest.like), ...ratios.map(twoDigits));
}

function reportContests(contests) {
  const groups = Object.keys(contests[0].traits).map((trait) => [
    trait,
    contests.filter(({ traits }) => traits[trait]),
  ]);
  const immediate = contests.filter(({ traits }) => !traits["between requests"]);
  printRow("Settings", "Count", "p99", "Best", "Worst", "p50", "Work", "p99, at any work");
  for (const [name, some] of [["all", contests], ["immediate", immediate], ...groups]) {
    const meanOf = (...which) => geometricMean(some.map((contest) => ratioIn(contest, ...which)));
    const tails = some.map((contest) => ratioIn(contest));
    const figures = [
      meanOf(),
      Math.min(...tails),
      Math.max(...tails),
      meanOf("p50"),
      meanOf("work"),
      meanOf("p99", "any"),
    ];
    printRow(name, some.length, ...figures.map(twoDigits));
  }
  const sorted = contests.map((contest) => ratioIn(contest)).sort((first, second) => first - second);
  console.log(sorted.map(twoDigits).join(" "));
  const [typical, worst] = [geometricMean(sorted), sorted.at(-1)];
  report(`the geometric mean is at most ${OF_BEST_MAX.mean}`, typical.toFixed(3), typical <= OF_BEST_MAX.mean);
  report(`the worst is at most ${OF_BEST_MAX.worst}`, worst.toFixed(3), worst <= OF_BEST_MAX.worst);
}

/** `relay` against the best of its rivals, in settings that are drawn from a seed. */
export async function relayAgainstRivals() {
  const contests = [];
  printRow("Setting", "Best rival at like work", "p99", "p50", "Work", "p99, at any work");
  for (let index = 0; index < SETTINGS; index++) {
    contests.push(await contestIn(drawSetting(DRAW, index)));
    printContest(contests.at(-1));
  }
  reportContests(contests);
}

/** A request that failed counts as slower than any that succeeded. */
const tailOf = ({ strict }) => strict.latencyMs.p99 ?? Number.POSITIVE_INFINITY;
const sumOver = ({ servers }, figureOf) => servers.reduce((sum, server) => sum + figureOf(server), 0);
const bytesPerRead = ({ network, requests }) => network.bytes / requests.issued;
const served = (result) => sumOver(result, (server) => server.served);
const busyMs = (result) => result.measuredMs * sumOver(result, ({ utilization }) => utilization);
const ratiosOf = (figureOf, own, others) => own.map((result, seed) => figureOf(result) / figureOf(others[seed]));

/** The results of `relay`, and those of Tars. */
async function runAgainstTars(where, set) {
  const [relay, tars] = [[], []];
  for (const seed of SEEDS) {
    relay.push(await run(TIMELINESS, { set: { ...SET_PAID_NETWORK, ...set, seed, "clients.policy": "relay" } }));
    tars.push(
      await run(TIMELINESS, { set: { ...SET_PAID_NETWORK, ...set, seed, "clients.policy": asStudied("tars") } }),
    );
  }
  const ratios = ratiosOf(tailOf, relay, tars);
  const range = [Math.min(...ratios), Math.max(...ratios)].map(twoDigits).join(" to ");
  const tails = [relay, tars].map((results) => mean(results.map(tailOf)).toFixed(1)).join(" against ");
  const figures = `${twoDigits(mean(ratios))} (${range}), ${tails} ms`;
  report(`${where}, p99 at most ${OF_TARS_MAX} of Tars's`, figures, mean(ratios) <= OF_TARS_MAX);
  return [relay, tars];
}

/** The Tars default at full size, and what `relay` costs there. */
export async function relayAgainstTars() {
  for (const mode of ["immediate", "between-requests"]) {
    const [relay, tars] = await runAgainstTars(mode, { "runtime.clock": "virtual", "servers.controlMessages": mode });
    const bytes = mean(relay.map(bytesPerRead)) - mean(tars.map(bytesPerRead));
    report(`at most ${EXTRA_BYTES_MAX} more bytes a read`, bytes.toFixed(0), bytes <= EXTRA_BYTES_MAX);
    for (const [what, figureOf] of Object.entries({ "reads served": served, "time in slots": busyMs })) {
      const extra = mean(ratiosOf(figureOf, relay, tars)) - 1;
      report(`at most ${100 * EXTRA_WORK_MAX}% more ${what}`, `${(100 * extra).toFixed(1)}%`, extra <= EXTRA_WORK_MAX);
    }
  }
}

/** The Tars default with 15 servers, on real threads and over NATS, beside its control. */
export async function relayOnTheWall() {
  const runtimes = {
    "on the virtual clock": { "runtime.clock": "virtual" },
    "on two threads": { "runtime.hosts": 2 },
    "in two processes, over NATS": { "runtime.hosts": 2, "runtime.kind": "nats" },
  };
  for (const [where, runtime] of Object.entries(runtimes)) {
    const results = await runAgainstTars(where, { ...REDUCED, ...runtime });
    if (runtime["runtime.hosts"]) reportFaithful(where, results.flat());
  }
}
