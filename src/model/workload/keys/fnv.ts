const TWO_TO_32 = 2 ** 32;
const OFFSET_HIGH = 0xcbf29ce4;
const OFFSET_LOW = 0x84222325;
/** The 64-bit FNV prime is 2^40 plus this. */
const PRIME_LOW = 0x1b3;

/**
 * YCSB's scrambling of a rank: the absolute value of its signed 64-bit FNV-1a hash, modulo `modulus`,
 * which must be below 2^37. It works in 32-bit halves, since a BigInt for each request is slow.
 */
export function fnvModulo(value: number, modulus: number): number {
  let high = OFFSET_HIGH;
  let low = OFFSET_LOW;
  for (let byte = 0; byte < 8; byte++) {
    const word = byte < 4 ? value : value / TWO_TO_32;
    low = (low ^ ((word >>> ((byte & 3) * 8)) & 0xff)) >>> 0;
    const product = low * PRIME_LOW;
    high = (Math.imul(high, PRIME_LOW) + (low << 8) + Math.floor(product / TWO_TO_32)) >>> 0;
    low = product >>> 0;
  }
  if (high >= TWO_TO_32 / 2) {
    high = (~high + (low === 0 ? 1 : 0)) >>> 0;
    low = -low >>> 0;
  }
  const upper = ((high % modulus) * 65536 + (low >>> 16)) % modulus;
  return (upper * 65536 + (low & 0xffff)) % modulus;
}
