import type { Command } from "commander";
import { parse } from "yaml";
import { InputError, quote, suggestAmong } from "../../base/problems.js";
import type { Verb } from "../../scenario/faults/verb.js";
import { choicesOf, OPTIONS, optionTypeOf, SHARD, VERB_NAMES, VERBS } from "../../scenario/faults/verbs.js";

const FLAGS = [...OPTIONS, SHARD];

export type FaultOptions = Record<string, string | boolean>;

export function addFaultArguments(command: Command): Command {
  command
    .argument("<verb>", VERB_NAMES.join(", "))
    .argument("<target...>", "names such as server-2, primary, random or all; or the setting, for a set verb or reset");
  for (const option of FLAGS) {
    const flag = `--${option.name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const type = optionTypeOf(option);
    command.option(type === "boolean" ? flag : `${flag} <${choicesOf(option).join("|") || type}>`, option.description);
  }
  return command;
}

function parseYaml(text: string, where: string): unknown {
  try {
    return parse(text, { logLevel: "error", maxAliasCount: 0 });
  } catch {
    throw new InputError([{ where, message: `${quote(text)} is not valid YAML. Check its brackets.` }]);
  }
}

function parseNames(words: readonly string[], where: string): unknown {
  if (words[0]?.startsWith("[")) return parseYaml(words.join(" "), where);
  const names = words.flatMap((word) => word.split(",").map((name) => name.trim())).filter(Boolean);
  return names.length === 1 ? names[0] : names;
}

function parseTarget({ name, takes }: Verb, words: readonly string[]): unknown {
  return takes === "setting" ? parseYaml(words.join(" "), name) : parseNames(words, name);
}

function parseOption(name: string, written: string | boolean): unknown {
  const option = FLAGS.find((flag) => flag.name === name);
  if (option === undefined || typeof written === "boolean") return written;
  const type = optionTypeOf(option);
  if (type === "names") return parseNames([written], `--${name}`);
  return type === "number" ? parseYaml(written, `--${name}`) : written;
}

/** Returns the fault as a scenario would write it, without `at`. The run that receives it checks its values. */
export function faultFromArguments(word: string, targets: readonly string[], options: FaultOptions): object {
  const verb = VERBS.find(({ name }) => name.toLowerCase() === word.replaceAll("-", "").toLowerCase());
  if (verb === undefined) {
    throw new InputError([
      { where: "fault", message: `${quote(word)} is not a verb. ${suggestAmong(word, VERB_NAMES)}` },
    ]);
  }
  const fields = Object.entries(options).map(([key, written]) => [key, parseOption(key, written)]);
  return { [verb.name]: parseTarget(verb, targets), ...Object.fromEntries(fields) };
}
