const TWO_TO_32 = 2 ** 32;
const OFFSET_HIGH = 0xcbf29ce4 | 0;
const OFFSET_LOW = 0x84222325 | 0;
/** The 64-bit FNV prime is 2^40 plus this. */
const PRIME_LOW = 0x1b3;

/**
 * YCSB's scrambling of a rank: the absolute value of its signed 64-bit FNV-1a hash, modulo `modulus`,
 * which must be below 2^37. It works in 32-bit halves, since a BigInt for each request is slow.
 */
export function fnvModulo(value: number, modulus: number): number {
  let high = OFFSET_HIGH;
  let low = OFFSET_LOW;
  let rest = value | 0;
  for (let byte = 0; byte < 8; byte++) {
    if (byte === 4) rest = (value / TWO_TO_32) | 0;
    low ^= rest & 0xff;
    rest >>= 8;
    const carry = (Math.imul(low >>> 16, PRIME_LOW) + (Math.imul(low & 0xffff, PRIME_LOW) >>> 16)) >>> 16;
    high = (Math.imul(high, PRIME_LOW) + (low << 8) + carry) | 0;
    low = Math.imul(low, PRIME_LOW);
  }
  // All ones for a negative hash, which is then negated without a branch that the processor could not predict.
  const sign = high >> 31;
  high = ((high ^ sign) + (low === 0 ? -sign : 0)) | 0;
  low = ((low ^ sign) - sign) | 0;
  const upper = remainderOf((high >>> 0) * 65536 + (low >>> 16), modulus);
  return remainderOf(upper * 65536 + (low & 0xffff), modulus);
}

/** Exact for whole numbers below 2^53. Past 2^31, `%` is a slow library call. */
function remainderOf(dividend: number, divisor: number): number {
  return dividend - Math.floor(dividend / divisor) * divisor;
}
