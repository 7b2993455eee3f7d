import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import { messageOf } from "../base/errors.js";
import { type Container, isContainer, type Path, valueAt } from "../base/json-path.js";
import { pasteableCommand } from "../base/pasteable-command.js";
import { InputError, type Problem } from "../base/problems.js";

const ALIASES_MAX = 100;
/** The YAML library's limit on aliases does not count empty lists, so the expanded size needs a limit too. */
const ALIASED_VALUES_MAX = 100_000;

/** True if either path lies within the other. */
export function overlaps(first: string, second: string): boolean {
  return `${first}.`.startsWith(`${second}.`) || `${second}.`.startsWith(`${first}.`);
}

/** Parses YAML. `placeOf` turns a line number into the `where` of a problem. */
export function parseYaml(
  text: string,
  placeOf: (line: number) => string,
): { value: unknown; lines: Map<string, number> } {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const lines = new Map<string, number>();
  const recordLines = (node: unknown, path: Path): void => {
    if (!isMap(node) && !isSeq(node)) return;
    const children = isMap(node)
      ? node.items.map(({ key, value }) => ({ step: String(isScalar(key) ? key.value : key), head: key, value }))
      : node.items.map((value, step) => ({ step, head: value, value }));
    const seen = new Set<string | number>();
    for (const { step, head, value } of children) {
      const field = [...path, step].join(".");
      const line = isNode(head) && head.range ? lineAt(head.range[0]) : 1;
      if (seen.has(step)) throw new InputError([{ where: placeOf(line), field, message: "is given twice. Keep one." }]);
      seen.add(step);
      lines.set(field, line);
      recordLines(value, [...path, step]);
    }
  };

  try {
    // The library's own check for repeated keys takes quadratic time.
    const document = parseDocument(text, {
      lineCounter,
      uniqueKeys: false,
      merge: true,
      prettyErrors: false,
      logLevel: "silent",
    });
    // One mistake in YAML causes many errors, so only the first is reported.
    const [error] = [...document.errors, ...document.warnings];
    if (error !== undefined) {
      const message = `not valid YAML: ${error.message}. Check the indentation, colons and brackets.`;
      throw new InputError([{ where: placeOf(lineAt(error.pos[0])), message }]);
    }
    recordLines(document.contents, []);
    const value: unknown = document.toJS({ maxAliasCount: ALIASES_MAX });
    return { value: expandAliases(value, { values: text.length + ALIASED_VALUES_MAX }), lines };
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = error instanceof RangeError ? "it is nested too deeply, or contains itself" : messageOf(error);
    throw new InputError([{ where: placeOf(1), message: `cannot be read as YAML: ${cause}.` }]);
  }
}

/** A copy in which aliases are separate values, so that overriding one leaves the other alone. */
function expandAliases(value: unknown, budget: { values: number }): unknown {
  if (--budget.values < 0) throw new Error(`its aliases expand to over ${ALIASED_VALUES_MAX} values`);
  if (Array.isArray(value)) return value.map((child) => expandAliases(child, budget));
  if (!isContainer(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, expandAliases(child, budget)]));
}

/** A scenario before validation: the file's data with overrides applied, and the line or flag that set each field. */
export class ScenarioDocument {
  readonly data: Container;
  private readonly lines: Map<string, number>;
  /** In the order in which they were set. */
  private readonly overrides: Array<{ field: string; where: string }> = [];

  constructor(
    readonly file: string,
    text: string,
    expected?: string,
  ) {
    const { value, lines } = parseYaml(text, (line) => `${file}:${line}`);
    if (!isContainer(value) || Array.isArray(value)) {
      const message = `expected a scenario, with fields such as "duration: 10s". \`${pasteableCommand("init")}\` writes an example.`;
      const ycsbHint = /^\s*\w+\s*=/m.test(text) ? " A YCSB file goes after --workload." : "";
      throw new InputError([{ where: `${file}:1`, message: expected ? `expected ${expected}` : message + ycsbHint }]);
    }
    this.data = value;
    this.lines = lines;
  }

  /** A value of undefined removes the field. */
  set(path: Path, value: unknown, where: string): void {
    let parent = this.data;
    for (const step of path.slice(0, -1)) {
      if (!isContainer(valueAt(parent, [step]))) {
        if (value === undefined) return;
        parent[step] = {};
      }
      parent = parent[step] as Container;
    }
    const last = path.at(-1) as string | number;
    if (value !== undefined) parent[last] = value;
    else if (Array.isArray(parent)) parent.splice(Number(last), 1);
    else delete parent[last];
    this.overrides.push({ field: path.join("."), where });
  }

  /** Whether a flag or a workload file set this field, or a parent or child of it. */
  isOverridden(field: string): boolean {
    return this.overrides.some((override) => overlaps(override.field, field));
  }

  /** Whether a flag set this very field, or a part of it. */
  isSetByFlag(field: string): boolean {
    return this.overrides.some((one) => `${one.field}.`.startsWith(`${field}.`) && !one.where.startsWith(this.file));
  }

  problem(path: Path, message: string): Problem {
    return { where: this.whereIs(path), field: path.join("."), message };
  }

  /** The flag or line that set a field. For a field that was left out, it is that of the nearest parent. */
  private whereIs(path: Path): string {
    const field = path.join(".");
    const override =
      this.overrides.findLast((around) => `${field}.`.startsWith(`${around.field}.`)) ??
      (this.lines.has(field) ? undefined : this.overrides.findLast((within) => overlaps(within.field, field)));
    if (override !== undefined) return override.where;
    for (let length = path.length; length > 0; length--) {
      const line = this.lines.get(path.slice(0, length).join("."));
      if (line !== undefined) return `${this.file}:${line}`;
    }
    return `${this.file}:1`;
  }
}
