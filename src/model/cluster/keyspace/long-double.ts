import { type Bytes, CommandError } from "./reply.js";

// Redis adds floats as C's `long double`, which on x86-64 has a 64-bit significand, and prints 17 decimals of the sum.
// With JavaScript's doubles, 0.1 + 0.2 would be stored as 0.30000000000000004 where Redis stores 0.3.

const SIGNIFICAND_BITS = 64;
/** The powers of two between which a long double's magnitude lies. */
const EXPONENT = { min: -16_445, max: 16_384 };
const DECIMALS = 17;
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;
const INFINITY = /^[+-]?inf(inity)?$/i;
const TEXT_BYTES_MAX = 5 * 1024;

type Fraction = readonly [numerator: bigint, denominator: bigint];
export type LongDouble = Fraction | "infinite";

export function parseLongDouble(word: Bytes, error = "ERR value is not a valid float"): LongDouble {
  if (INFINITY.test(word)) return "infinite";
  const match = word.length < TEXT_BYTES_MAX ? DECIMAL.exec(word) : null;
  if (match === null) throw new CommandError(error);
  const [, sign, whole, decimals = "", exponent = "0"] = match;
  const digits = BigInt(`${sign}${whole}${decimals}`);
  const power = BigInt(Number(exponent) - decimals.length);
  const value = rounded(power < 0n ? [digits, 10n ** -power] : [digits * 10n ** power, 1n]);
  if (value === "infinite" || (digits !== 0n && exponentOf(value) < EXPONENT.min)) throw new CommandError(error);
  return value;
}

/** The sum, as the text that Redis stores. */
export function addLongDoubles(first: LongDouble, second: LongDouble): Bytes {
  const sum =
    first === "infinite" || second === "infinite"
      ? "infinite"
      : rounded([first[0] * second[1] + second[0] * first[1], first[1] * second[1]]);
  if (sum === "infinite") throw new CommandError("ERR increment would produce NaN or Infinity");
  const scaled = nearestInteger([sum[0] * 10n ** BigInt(DECIMALS), sum[1]]);
  const digits = String(magnitudeOf(scaled)).padStart(DECIMALS + 1, "0");
  const decimals = digits.slice(-DECIMALS).replace(/0+$/, "");
  return `${scaled < 0n ? "-" : ""}${digits.slice(0, -DECIMALS)}${decimals === "" ? "" : "."}${decimals}`;
}

function magnitudeOf(value: bigint): bigint {
  return value < 0n ? -value : value;
}

function timesPowerOfTwo([numerator, denominator]: Fraction, power: number): Fraction {
  return power < 0 ? [numerator, denominator << BigInt(-power)] : [numerator << BigInt(power), denominator];
}

/** The least power of two that exceeds the magnitude of a fraction other than zero. */
function exponentOf([numerator, denominator]: Fraction): number {
  const estimate = magnitudeOf(numerator).toString(2).length - denominator.toString(2).length;
  const [top, bottom] = timesPowerOfTwo([magnitudeOf(numerator), denominator], -estimate);
  return top >= bottom ? estimate + 1 : estimate;
}

/** A tie goes to the even neighbour. */
function nearestInteger([numerator, denominator]: Fraction): bigint {
  const quotient = magnitudeOf(numerator) / denominator;
  const excess = 2n * (magnitudeOf(numerator) % denominator) - denominator;
  const nearest = excess > 0n || (excess === 0n && quotient % 2n === 1n) ? quotient + 1n : quotient;
  return numerator < 0n ? -nearest : nearest;
}

function rounded(exact: Fraction): LongDouble {
  if (exact[0] === 0n) return [0n, 1n];
  const shift = SIGNIFICAND_BITS - exponentOf(exact);
  const value = timesPowerOfTwo([nearestInteger(timesPowerOfTwo(exact, shift)), 1n], -shift);
  return exponentOf(value) > EXPONENT.max ? "infinite" : value;
}
