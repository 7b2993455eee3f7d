import { Pair, parseLines } from "dot-properties";
import { type Problem, quote, suggestAmong } from "../../base/problems.js";

interface Property {
  readonly name: string;
  readonly value: string;
  readonly line: number;
}

/** Typed access to a Java properties file. It records which properties were read, and any problems with them. */
export class Properties {
  readonly problems: Problem[] = [];
  /** Every name asked for, whether or not the file has it. */
  readonly asked = new Set<string>();
  private readonly byName = new Map<string, Property>();

  constructor(
    private readonly file: string,
    text: string,
  ) {
    let line = 1;
    let counted = 0;
    for (const node of parseLines(text, true)) {
      for (; counted < node.range[0]; counted++) if (text[counted] === "\n") line++;
      if (node instanceof Pair)
        this.byName.set(node.key.toLowerCase(), { name: node.key, value: node.value.trim(), line });
    }
  }

  /** The file and line of the first of these properties that is present. */
  whereIs(...names: string[]): string {
    const property = names.map((name) => this.byName.get(name)).find((found) => found !== undefined);
    return property === undefined ? `${this.file}:1` : `${this.file}:${property.line} (${property.name})`;
  }

  get usedCount(): number {
    return this.byName.size - this.unused().length;
  }

  /** The properties that were never read, as the file spells them. */
  unused(): string[] {
    return [...this.byName].filter(([key]) => !this.asked.has(key)).map(([, { name }]) => name);
  }

  text(name: string): string | undefined {
    this.asked.add(name);
    return this.peek(name);
  }

  /** Looks at a property without counting it as used. */
  peek(name: string): string | undefined {
    return this.byName.get(name)?.value;
  }

  number(name: string): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    // Java also takes a trailing d or f.
    if (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?[df]?$/i.test(value)) return Number.parseFloat(value);
    return this.refuse(name, `${quote(value)} is not a number. ${fixFor(value) ?? "Write it in digits."}`);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    const chosen = choices.find((choice) => choice === value.toLowerCase());
    if (chosen !== undefined) return chosen;
    return this.refuse(name, `${quote(value)} is not supported. ${fixFor(value) ?? suggestAmong(value, choices)}`);
  }

  flag(name: string): boolean | undefined {
    const value = this.choice(name, ["true", "false"]);
    return value === undefined ? undefined : value === "true";
  }

  refuse(name: string, message: string): undefined {
    const property = this.byName.get(name) as Property;
    this.problems.push({ where: `${this.file}:${property.line}`, field: property.name, message });
    return undefined;
  }
}

function fixFor(value: string): string | undefined {
  if (/[#!]/.test(value)) return "A comment needs a line of its own.";
  if (/^["']/.test(value)) return "Remove the quotes.";
  if (/\d[, ]\d/.test(value)) return "Write decimals with a point, and thousands with no separator.";
  return undefined;
}
