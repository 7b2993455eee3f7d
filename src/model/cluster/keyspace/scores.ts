import { type Bytes, CommandError, DoubleReply } from "./reply.js";

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INFINITY = /^[+-]?inf(inity)?$/i;
const NOT_A_FLOAT = "ERR value is not a valid float";
const DIGITS = 17;
/** C's `%g` writes a number in full if its exponent is from this up to the number of digits. */
const PLAIN_EXPONENT_MIN = -4;

/** A number that is too large is infinite. */
export function parseDouble(word: Bytes, error: string): number {
  if (INFINITY.test(word)) return word.startsWith("-") ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  if (!DECIMAL.test(word)) throw new CommandError(error);
  return Number(word);
}

export function parseScore(word: Bytes): number {
  if (DECIMAL.test(word) && !Number.isFinite(Number(word))) throw new CommandError(NOT_A_FLOAT);
  return parseDouble(word, NOT_A_FLOAT);
}

/** As Redis 7.0 prints a score, with C's `%.17g`. */
export function scoreReply(score: number): DoubleReply {
  if (!Number.isFinite(score)) return new DoubleReply(score < 0 ? "-inf" : "inf");
  const [digits = "", power = ""] = score.toExponential(DIGITS - 1).split("e");
  const exponent = Number(power);
  const trimmed = (text: string): string => (text.includes(".") ? text.replace(/\.?0*$/, "") : text);
  if (exponent >= PLAIN_EXPONENT_MIN && exponent < DIGITS) return new DoubleReply(trimmed(score.toPrecision(DIGITS)));
  return new DoubleReply(`${trimmed(digits)}e${power[0]}${power.slice(1).padStart(2, "0")}`);
}
