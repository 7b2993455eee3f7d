import type { Command } from "commander";
import { parse } from "yaml";
import { InputError, quote, suggestAmong } from "../../base/problems.js";
import { grammarOf, VERB_NAMES, type Verb } from "../../scenario/faults/verbs.js";

/** A scenario's fields of the same names. The run checks their values. */
const OPTIONS = [
  ["--for <duration>", "undo it after this long"],
  ["--factor <n>", "slow: how many times as long work takes (default: 10)"],
  ["--part <part>", "slow: service or disk"],
  ["--peers <names>", "partition, degrade: the other ends of the links, with commas between"],
  ["--one-way", "partition, degrade: only messages from the target"],
  ["--delay <duration>", "degrade: extra delay"],
  ["--jitter <duration>", "degrade: up to this much more"],
  ["--loss <chance>", "degrade: the chance that a message is lost"],
  ["--repeat <chance>", "degrade: the chance that a message comes twice"],
  ["--channel <channel>", "degrade: main or hints"],
  ["--to <server>", "stepDown: the successor"],
  ["--shard <n>", "whose primary `primary` is (default: 1)"],
] as const;
const NUMERIC = ["factor", "loss", "repeat", "shard"];
const HINT_SWITCHES = new Map<string, unknown>([
  ["on", { targets: "all" }],
  ["off", "none"],
]);

export type FaultOptions = Record<string, string | boolean>;

export function addFaultArguments(command: Command): Command {
  command
    .argument("<verb>", VERB_NAMES.join(", "))
    .argument("<target...>", "names such as server-2, primary, random or all; for a set verb, the new setting");
  for (const [flag, about] of OPTIONS) command.option(flag, about);
  return command;
}

function parseYaml(text: string, where: string): unknown {
  try {
    return parse(text, { logLevel: "error" });
  } catch {
    throw new InputError([{ where, message: `${quote(text)} is not valid YAML. Check its brackets.` }]);
  }
}

function namesIn(words: readonly string[], where: string): unknown {
  if (words[0]?.startsWith("[")) return parseYaml(words.join(" "), where);
  const names = words.flatMap((word) => word.split(",").map((name) => name.trim())).filter(Boolean);
  return names.length === 1 ? names[0] : names;
}

function targetOf(verb: Verb, words: readonly string[]): unknown {
  if (!grammarOf(verb).isChange) return namesIn(words, verb);
  const text = words.join(" ");
  return (verb === "setHints" && HINT_SWITCHES.get(text)) || parseYaml(text, verb);
}

function fieldOf(key: string, written: string | boolean): unknown {
  if (typeof written === "boolean") return written;
  if (key === "peers") return namesIn([written], "--peers");
  return NUMERIC.includes(key) ? parseYaml(written, `--${key}`) : written;
}

/** As a scenario would write it, but with no time. */
export function faultFromArguments(word: string, targets: readonly string[], options: FaultOptions): object {
  const verb = VERB_NAMES.find((name) => name.toLowerCase() === word.replaceAll("-", "").toLowerCase());
  if (verb === undefined) {
    throw new InputError([
      { where: "fault", message: `${quote(word)} is not a verb. ${suggestAmong(word, VERB_NAMES)}` },
    ]);
  }
  const fields = Object.entries(options).map(([key, written]) => [key, fieldOf(key, written)]);
  return { [verb]: targetOf(verb, targets), ...Object.fromEntries(fields) };
}
