import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { packageFile } from "../package-root.js";
import { messageOf } from "../runtime/errors.js";
import { InputError } from "../scenario/problems.js";
import { jsonSchema } from "../scenario/schema/scenario.js";
import { checkCommand } from "./commands/check.js";
import { initCommand } from "./commands/init.js";
import { listCommand } from "./commands/list.js";
import { runCommand } from "./commands/run.js";
import { EXIT } from "./exit-codes.js";
import { DEFAULT_SCENARIO_FILE, takesScenario } from "./scenario-flags.js";

function exitWith<Arguments extends unknown[]>(
  command: (...args: Arguments) => number | Promise<number>,
): (...args: Arguments) => Promise<void> {
  return async (...args) => {
    process.exitCode = await command(...args);
  };
}

const { version, description } = JSON.parse(readFileSync(packageFile("package.json"), "utf8"));
const program = new Command("tailrace").description(description).version(version).exitOverride();

takesScenario(program.command("run"))
  .description("run a scenario")
  .option("--out <dir>", "where results go (default: runs/<time>-<name>)")
  .option("--json", "print the result as JSON, alone, on standard output")
  .action(exitWith(runCommand));
takesScenario(program.command("check"))
  .description("validate a scenario without running it")
  .option("--json", "print the scenario with every default filled in")
  .action(exitWith(checkCommand));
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
    console.error(error instanceof InputError ? error.message : `tailrace: ${messageOf(error)}`);
    process.exitCode = error instanceof InputError ? EXIT.badInput : EXIT.failed;
  }
}
