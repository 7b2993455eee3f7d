import { Command, CommanderError, Option } from "commander";
import { messageOf } from "../../base/errors.js";
import { packageVersion } from "../../base/package-root.js";
import { InputError, withoutSecrets } from "../../base/problems.js";
import { FleetError } from "../../runtime/nats/access.js";
import { jsonSchema } from "../../scenario/schema/scenario.js";
import { takesCredentials } from "./broker-flags.js";
import { EXIT } from "./exit-codes.js";
import { addFaultArguments } from "./fault-flags.js";
import { takesLive } from "./live-flags.js";
import { takesRedis } from "./redis-flags.js";
import { collect, DEFAULT_SCENARIO_FILE, takesOverrides, takesScenario } from "./scenario-flags.js";

const LINGER_MS_MAX = 1000;
const STARTERS = ["cassandra", "mongodb", "elasticsearch"];

/** A command is loaded only when it is used, since together they take a good while to load. */
function exitWith<Arguments extends unknown[]>(
  load: () => Promise<(...args: Arguments) => number | Promise<number>>,
): (...args: Arguments) => Promise<void> {
  return async (...args) => {
    process.exitCode = await (await load())(...args);
  };
}

const program = new Command("tailrace")
  .description("A wall-clock emulator of replicated key-value clusters")
  .version(packageVersion())
  // A mistyped flag is quoted back, and its value may be a secret.
  .configureOutput({ outputError: (text, write) => write(withoutSecrets(text).replace(/('--[^'=\s]*=).*'/, "$1...'")) })
  .exitOverride();

function savesResults(command: Command): Command {
  return takesCredentials(
    command
      .option("--out <dir>", "where results go (default: runs/<time>-<name>)")
      .option("--json", "print the result as JSON, alone, on standard output"),
  );
}

function makesManyRuns(command: Command): Command {
  return savesResults(
    command
      .option("--seeds <n>", "runs for each combination, on consecutive seeds (default: 5)")
      .option("--jobs <n>", "virtual-clock runs at once (default: one for each core)")
      .option("--resume <dir>", "go on with what was interrupted"),
  );
}

savesResults(takesRedis(takesLive(takesScenario(program.command("run")))))
  .description("run a scenario")
  .option("--requests-csv <file>", "write a row for each request")
  .addOption(new Option("--format <format>", "how to print the summary").choices(["text", "ycsb"]).conflicts("json"))
  .action(exitWith(async () => (await import("./commands/run.js")).runCommand));
addFaultArguments(program.command("fault"))
  .description("inject a fault into a live run")
  .option("--url <url>", "the run's address or link (default: your one live run on this machine)")
  .option("--token <token>", "its token (or TAILRACE_TOKEN)")
  .option("--json", "print what was done as JSON")
  .action(exitWith(async () => (await import("./commands/fault.js")).faultCommand));
makesManyRuns(
  takesScenario(
    program
      .command("compare")
      .option("--vary <path=a,b,c>", "a scenario field and the YAML values to try; repeatable", collect)
      .option("--metric <figure>", "the figure that ranks them (default: latencyMs.p99)")
      .option("--baseline <value>", "the value that the others are set against (default: the first)"),
  ),
)
  .description("run a grid of scenarios over paired seeds, and rank it with confidence intervals")
  .action(exitWith(async () => (await import("./commands/compare.js")).compareCommand));
makesManyRuns(takesOverrides(program.command("reproduce").option("--full", "use the paper's sizes")))
  .description("run a study, and print each claim beside what was measured")
  .argument("[study]", "a built-in study's name, or a study file")
  .action(exitWith(async () => (await import("./commands/reproduce.js")).reproduceCommand));
program
  .command("bound")
  .description("find a lower bound and a best schedule for a list of requests")
  .argument("<file>", "CSV with the header release_ms,processing_ms,servers")
  .option("--weight <weight>", "flow, stretch or weak-stretch", "flow")
  .option(
    "--method <method>",
    "preemptive, linear, integer, integer-unsplit, single-simple or single-unit",
    "preemptive",
  )
  .option("--time-limit <duration>", "then settle for the best bound proven so far", "60s")
  .option("--unit <duration>", "the integer programs' unit of time", "1ms")
  .option("--out <dir>", "where results go (default: runs/<time>-<name>)")
  .option("--json", "print the result as JSON, alone, on standard output")
  .action(exitWith(async () => (await import("./commands/bound.js")).boundCommand));
program
  .command("report")
  .description("make a folder's report.html and CSV files again")
  .argument("<dir>", "the results of a run, a comparison, a study or a bound")
  .action(exitWith(async () => (await import("./commands/report.js")).reportCommand));
takesScenario(program.command("check"))
  .description("validate a scenario without running it")
  .option("--json", "print the scenario with every default filled in")
  .action(exitWith(async () => (await import("./commands/check.js")).checkCommand));
takesCredentials(program.command("agent").option("--nats <url>", "the broker (or NATS_URL)"))
  .description("offer this machine's cores to runs")
  .option("--name <name>", "what to call it in results (default: the machine's name)")
  .option("--cores <n>", "cores to offer (default: all)")
  .option("--label <label>", "for runtime.place; repeatable", collect)
  .option("--allow-code", "run code that a controller sends; only if you trust everyone on the broker")
  .action(exitWith(async () => (await import("./commands/agent.js")).agentCommand));
program
  .command("init")
  .description("write a starter scenario")
  .argument("[file]", "where to write it", DEFAULT_SCENARIO_FILE)
  .addOption(new Option("--like <system>", "resemble a database's defaults").choices(STARTERS))
  .action(exitWith(async () => (await import("./commands/init.js")).initCommand));
program
  .command("list")
  .description("list the policies and their options")
  .option("--json", "print them as JSON")
  .action(exitWith(async () => (await import("./commands/list.js")).listCommand));
program
  .command("schema")
  .description("print the JSON Schema of scenario files, for editors")
  .action(() => console.log(JSON.stringify(jsonSchema(), null, 2)));

// A closed pipe or terminal must not end a run before its results are saved.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  else {
    const wasRefused = error instanceof InputError || error instanceof FleetError;
    console.error(wasRefused ? error.message : `tailrace: ${messageOf(error)}`);
    process.exitCode = wasRefused ? EXIT.badInput : EXIT.failed;
  }
}

// The NATS client keeps a socket open after a broker has accepted it and then said nothing.
process.stdout.write("", () => setTimeout(() => process.exit(), LINGER_MS_MAX).unref());
