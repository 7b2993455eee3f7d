import * as z from "zod";
import { quote } from "../../base/problems.js";

type Operator = "+" | "-" | "*" | "/";
/** A number, the name of a term, or an operation. */
export type Formula = number | string | readonly [Operator, Formula, Formula];

const formulaSchema: z.ZodType<Formula> = z.lazy(() =>
  z.union([z.number(), z.string(), z.tuple([z.enum(["+", "-", "*", "/"]), formulaSchema, formulaSchema])]),
);

/** A formula, and the bounds that it is claimed to lie strictly within. One of them may be null. */
export const inequalitySchema = z.object({
  formula: formulaSchema,
  above: z.number().nullable(),
  below: z.number().nullable(),
});
export type Inequality = z.output<typeof inequalitySchema>;

/** A name may hold hyphens, as `ora-c` does, so a minus after a name needs a space before it. */
const TOKEN = /[a-zA-Z_][\w-]*|\d+\.?\d*(?:e-?\d+)?|\.\d+|\S/g;
const LENGTH_MAX = 500;

class FormulaError extends Error {}

function parseFormula(text: string): Formula {
  const tokens = [...(text.match(TOKEN) ?? [])];
  const chain = (operators: string, operand: () => Formula): Formula => {
    let left = operand();
    while (tokens[0] !== undefined && operators.includes(tokens[0]))
      left = [tokens.shift() as Operator, left, operand()];
    return left;
  };
  const sum = (): Formula => chain("+-", () => chain("*/", atom));
  const atom = (): Formula => {
    const token = tokens.shift();
    if (token === "-") return ["-", 0, atom()];
    if (token !== undefined && /^\w|^\.\d/.test(token)) return /^[\d.]/.test(token) ? Number(token) : token;
    if (token !== "(") throw new FormulaError(`expected a name or a number, but got ${quote(token)}`);
    const inner = sum();
    if (tokens.shift() !== ")") throw new FormulaError("a bracket is not closed");
    return inner;
  };
  const formula = sum();
  if (tokens.length > 0) throw new FormulaError(`${quote(tokens[0])} is out of place`);
  return formula;
}

export function namesIn(formula: Formula): string[] {
  if (typeof formula !== "object") return typeof formula === "string" ? [formula] : [];
  return [...new Set([...namesIn(formula[1]), ...namesIn(formula[2])])];
}

export function evaluate(formula: Formula, values: Readonly<Record<string, number>>): number {
  if (typeof formula !== "object") return typeof formula === "number" ? formula : (values[formula] as number);
  const [left, right] = [evaluate(formula[1], values), evaluate(formula[2], values)];
  return { "+": left + right, "-": left - right, "*": left * right, "/": left / right }[formula[0]];
}

/** Whether a formula only divides names by names. The mean of such a ratio is taken on a log scale. */
export function isRatio(formula: Formula): boolean {
  if (typeof formula !== "object" || formula[0] !== "/") return false;
  return [formula[1], formula[2]].every((side) => typeof side === "string" || isRatio(side));
}

/** Parses `a / b < 1`, `a > 2` or `0.4 < a < 0.6`. Returns an error message if the text is not such an inequality. */
export function parseInequality(text: string): Inequality | string {
  try {
    if (text.length > LENGTH_MAX) throw new FormulaError(`it is over the limit of ${LENGTH_MAX} characters`);
    if (text.includes("<") === text.includes(">")) throw new FormulaError("it needs either < or >");
    const sides = text.includes("<") ? text.split("<").map(parseFormula) : text.split(">").map(parseFormula).reverse();
    const position = sides.findIndex((side) => namesIn(side).length > 0);
    const bounds = sides.filter((side) => namesIn(side).length === 0);
    if (position === -1 || position > 1 || bounds.length !== sides.length - 1 || sides.length > position + 2) {
      throw new FormulaError("it must set one formula against one or two numbers");
    }
    const boundAt = (index: number): number | null => (sides[index] === undefined ? null : evaluate(sides[index], {}));
    return { formula: sides[position] as Formula, above: boundAt(position - 1), below: boundAt(position + 1) };
  } catch (error) {
    if (!(error instanceof FormulaError)) throw error;
    return `${error.message}. Write it as in tars / c3 < 1, or 0.4 < share < 0.6.`;
  }
}
