import { Command, CommanderError } from "commander";
import { packageVersion } from "../package-root.js";
import { messageOf } from "../runtime/errors.js";
import { FleetError } from "../runtime/nats/access.js";
import { InputError, withoutSecrets } from "../scenario/problems.js";
import { jsonSchema } from "../scenario/schema/scenario.js";
import { takesCredentials } from "./broker-flags.js";
import { agentCommand } from "./commands/agent.js";
import { checkCommand } from "./commands/check.js";
import { initCommand } from "./commands/init.js";
import { listCommand } from "./commands/list.js";
import { runCommand } from "./commands/run.js";
import { EXIT } from "./exit-codes.js";
import { DEFAULT_SCENARIO_FILE, takesScenario } from "./scenario-flags.js";

const LINGER_MS_MAX = 1000;

function exitWith<Arguments extends unknown[]>(
  command: (...args: Arguments) => number | Promise<number>,
): (...args: Arguments) => Promise<void> {
  return async (...args) => {
    process.exitCode = await command(...args);
  };
}

const program = new Command("tailrace")
  .description("A wall-clock emulator of replicated key-value clusters")
  .version(packageVersion())
  // A mistyped flag is quoted back, and its value may be a secret.
  .configureOutput({ outputError: (text, write) => write(withoutSecrets(text).replace(/('--[^'=\s]*=).*'/, "$1...'")) })
  .exitOverride();

takesCredentials(takesScenario(program.command("run")))
  .description("run a scenario")
  .option("--out <dir>", "where results go (default: runs/<time>-<name>)")
  .option("--json", "print the result as JSON, alone, on standard output")
  .action(exitWith(runCommand));
takesScenario(program.command("check"))
  .description("validate a scenario without running it")
  .option("--json", "print the scenario with every default filled in")
  .action(exitWith(checkCommand));
takesCredentials(program.command("agent").option("--nats <url>", "the broker (or NATS_URL)"))
  .description("offer this machine's cores to runs")
  .option("--name <name>", "what to call it in results (default: the machine's name)")
  .option("--cores <n>", "cores to offer (default: all)")
  .option("--label <label>", "for runtime.place; repeatable", (label: string, earlier: string[] = []) => [
    ...earlier,
    label,
  ])
  .option("--allow-code", "run code that a controller sends; only if you trust everyone on the broker")
  .action(exitWith(agentCommand));
program
  .command("init")
  .description("write a starter scenario")
  .argument("[file]", "where to write it", DEFAULT_SCENARIO_FILE)
  .action(exitWith(initCommand));
program
  .command("list")
  .description("list the policies and their options")
  .option("--json", "print them as JSON")
  .action(exitWith(listCommand));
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
