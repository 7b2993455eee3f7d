import * as z from "zod";
import { quote, suggestAmong } from "../../base/problems.js";
import {
  amountOf,
  BANDWIDTH,
  DURATION,
  type Measure,
  quantityPattern,
  RATE,
  SIZE,
  validateQuantity,
} from "../../base/units.js";
import type { Range } from "../../model/policies/options.js";

// The building blocks of the scenario's schema. Each words its own errors as a cause and a fix.
// A refinement does not reach the JSON Schema, so each repeats its rule in `meta` as far as that can say it.
// None transforms its value, so that a validated scenario is still one that a file could hold.

/** An object that takes only these keys. For an unknown one, the message is the list of known keys. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const keys = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? keys.join(" ")
        : `expected fields such as { ${keys[0]}: ... }, but got ${quote(issue.input)}.`,
  });
}

/** An object with exactly one of these keys, as in `{ exponential: 4ms }`. */
export function oneOf<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<{ [Key in keyof Shape]?: z.output<Shape[Key]> }> {
  const optional = Object.fromEntries(Object.entries(shape).map(([key, schema]) => [key, z.optional(schema)]));
  return section(optional)
    .refine((value) => Object.keys(value).length === 1, {
      error: `needs exactly one of: ${Object.keys(shape).join(", ")}.`,
      when: ({ issues }) => issues.length === 0,
    })
    .meta({ minProperties: 1, maxProperties: 1 }) as z.ZodType<{ [Key in keyof Shape]?: z.output<Shape[Key]> }>;
}

export function list<Entry extends z.ZodType>(entry: Entry, example: string, lengthMax: number): z.ZodArray<Entry> {
  return z
    .array(entry, { error: `expected a list, with entries such as - ${example}.` })
    .max(lengthMax, { error: `has more than the limit of ${lengthMax} entries.` });
}

export function choice<const Choice extends string>(
  choices: readonly Choice[],
  hint = "",
): z.ZodEnum<{ [Name in Choice]: Name }> {
  return z.enum(choices, { error: ({ input }) => unknownChoice(input, choices) + hint });
}

export function unknownChoice(input: unknown, choices: readonly string[]): string {
  const cause = input === undefined ? "is missing" : `${quote(input)} is not known`;
  return `${cause}. ${suggestAmong(typeof input === "string" ? input : "", choices)}`;
}

export function number({ above, min, below, max }: Range, noun = "a number"): z.ZodNumber {
  const bounds = Object.entries({ above, "at least": min, below, "at most": max })
    .filter(([, bound]) => bound !== undefined)
    .map(([word, bound]) => `${word} ${bound}`);
  const wanted = bounds.length === 0 ? noun : `${noun} that is ${bounds.join(" and ")}`;
  const error = ({ input }: { input?: unknown }): string => {
    const isQuoted = typeof input === "string" && input.trim() !== "" && Number.isFinite(Number(input));
    return `expected ${wanted}, but got ${quote(input)}.${isQuoted ? " Remove the quotes." : ""}`;
  };
  let schema = z.number({ error });
  if (above !== undefined) schema = schema.gt(above, { error });
  if (min !== undefined) schema = schema.gte(min, { error });
  if (below !== undefined) schema = schema.lt(below, { error });
  if (max !== undefined) schema = schema.lte(max, { error });
  return schema;
}

export function count(min: number, max: number): z.ZodNumber {
  return number({ min, max }, "a whole number").multipleOf(1, {
    error: ({ input }) => `expected a whole number, but got ${quote(input)}.`,
  });
}

export function flag(): z.ZodBoolean {
  return z.boolean({ error: ({ input }) => `expected true or false, but got ${quote(input)}.` });
}

export function text(example: string): z.ZodString {
  return z.string({ error: ({ input }) => `expected text such as ${example}, but got ${quote(input)}.` });
}

/** A name that is safe in a dotted path and in a file's name. */
export const IDENTIFIER = /^[a-zA-Z][\w-]{0,63}$/;

export function identifier(example: string): z.ZodString {
  return text(example).regex(IDENTIFIER, {
    error: ({ input }) => `${quote(input)} is not a name. Use a letter, then up to 63 letters, digits, _ and -.`,
  });
}

function quantity(measure: Measure, least: string | undefined, word?: string): z.ZodString {
  const validate = (value: unknown): string | undefined => {
    if (word !== undefined && value === word) return undefined;
    const found = validateQuantity(measure, value);
    if (found !== undefined) return word === undefined ? found : `${found} "${word}" also works here.`;
    const isTooSmall = least !== undefined && amountOf(measure, value as string) < amountOf(measure, least);
    return isTooSmall ? `${value} is too small. Use at least ${least}.` : undefined;
  };
  const pattern = quantityPattern(measure, least !== undefined);
  return z
    .string({ error: ({ input }) => validate(input) })
    .refine((value) => validate(value) === undefined, { error: ({ input }) => validate(input), abort: true })
    .meta({ examples: [measure.example], pattern: word === undefined ? pattern : `^${word}$|${pattern}` });
}

export const duration = (least?: string): z.ZodString => quantity(DURATION, least);
export const durationOr = (word: string, least: string): z.ZodString => quantity(DURATION, least, word);
export const size = (): z.ZodString => quantity(SIZE, undefined);
export const sizeOr = (word: string): z.ZodString => quantity(SIZE, undefined, word);
export const bandwidth = (): z.ZodString => quantity(BANDWIDTH, "1bps");
export const bandwidthOr = (word: string): z.ZodString => quantity(BANDWIDTH, "1bps", word);
export const rate = (): z.ZodString => quantity(RATE, "0.001/s");
