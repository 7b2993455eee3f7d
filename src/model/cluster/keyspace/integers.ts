import { type Bytes, CommandError } from "./reply.js";

const CANONICAL_INTEGER = /^(0|-?[1-9]\d{0,18})$/;

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** Like Redis, it takes only a signed 64-bit integer in its shortest form. */
export function isInteger(word: Bytes): boolean {
  return CANONICAL_INTEGER.test(word) && fitsInt64(BigInt(word));
}

export function parseInteger(word: Bytes, error = "ERR value is not an integer or out of range"): bigint {
  if (!isInteger(word)) throw new CommandError(error);
  return BigInt(word);
}

export function addIntegers(first: bigint, second: bigint): bigint {
  if (!fitsInt64(first + second)) throw new CommandError("ERR increment or decrement would overflow");
  return first + second;
}
