import { crc32 } from "node:zlib";
import { hashNumber, hashText } from "../../model/actor/random.js";
import { decodeParcel, encodeParcel, type Parcel } from "../../wire/generated/codec.js";

/** Half of a broker's default limit. */
export const PARCEL_BODY_BYTES_MAX = 512 * 1024;
const NO_BYTES = new Uint8Array(0);

export type ParcelFields = Partial<Omit<Parcel, "checksum">>;

function checksumOf(
  subject: string,
  { sender, sequence, acknowledged, continued, body }: Omit<Parcel, "checksum">,
): number {
  const header = [sender, sequence, acknowledged, Number(continued)].reduce(hashNumber, hashText(0, subject)) >>> 0;
  // zlib answers 0 for no bytes, whatever it was told to start from.
  return body.length === 0 ? header : crc32(body, header);
}

export function seal(subject: string, fields: ParcelFields): Uint8Array {
  const { sender = 0, sequence = 0, acknowledged = 0, continued = false, body = NO_BYTES } = fields;
  const checksum = checksumOf(subject, { sender, sequence, acknowledged, continued, body });
  return encodeParcel({ checksum, sender, sequence, acknowledged, continued, body });
}

/** Undefined for garbage. */
export function unseal(subject: string, bytes: Uint8Array): Parcel | undefined {
  try {
    const parcel = decodeParcel(bytes);
    return parcel.checksum === checksumOf(subject, parcel) ? parcel : undefined;
  } catch {
    return undefined;
  }
}
