// Redis Cluster's placement of named keys: a key has a slot, and each shard has one range of slots.

export const HASH_SLOTS = 16_384;
const CRC16_POLYNOMIAL = 0x1021;

const CRC16_OF_BYTE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ CRC16_POLYNOMIAL : crc << 1;
  return crc;
});

/** Each character counts as its low byte. A key with a hash tag, such as `{user1}:cart`, is placed by the tag alone. */
export function hashSlotOf(key: string): number {
  const start = key.indexOf("{") + 1;
  const end = start === 0 ? -1 : key.indexOf("}", start);
  const hashed = end > start ? key.slice(start, end) : key;
  let crc = 0;
  for (let index = 0; index < hashed.length; index++)
    crc = ((crc << 8) ^ (CRC16_OF_BYTE[((crc >> 8) ^ hashed.charCodeAt(index)) & 0xff] as number)) & 0xffff;
  return crc % HASH_SLOTS;
}

/** The ranges are those that `redis-cli --cluster create` assigns. */
export function slotRangeOf(shard: number, shards: number): [first: number, last: number] {
  return [Math.round((shard * HASH_SLOTS) / shards), Math.round(((shard + 1) * HASH_SLOTS) / shards) - 1];
}

export function shardOfKey(key: string, shards: number): number {
  return shards === 1 ? 0 : Math.floor(((hashSlotOf(key) + 0.5) * shards) / HASH_SLOTS);
}

/** Every request is placed by a key, so one that is about a whole shard carries this. */
export function someKeyIn(shard: number, shards: number): string {
  let number = 0;
  while (shardOfKey(`{${number}}`, shards) !== shard) number++;
  return `{${number}}`;
}
