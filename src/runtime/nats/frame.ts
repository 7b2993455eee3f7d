import { crc32 } from "node:zlib";
import { hashNumber, hashText } from "../../model/actor/random.js";
import { decodeFrame, encodeFrame, type Frame } from "../../wire/generated/codec.js";

/** Half of a broker's default limit. */
export const FRAME_BODY_BYTES_MAX = 512 * 1024;
const NO_BYTES = new Uint8Array(0);

export type FrameFields = Partial<Omit<Frame, "checksum">>;

function checksumOf(
  subject: string,
  { sender, sequence, acknowledged, continued, body }: Omit<Frame, "checksum">,
): number {
  const header = [sender, sequence, acknowledged, Number(continued)].reduce(hashNumber, hashText(0, subject)) >>> 0;
  // For empty input zlib returns 0, whatever the initial value.
  return body.length === 0 ? header : crc32(body, header);
}

export function packFrame(subject: string, fields: FrameFields): Uint8Array {
  const { sender = 0, sequence = 0, acknowledged = 0, continued = false, body = NO_BYTES } = fields;
  const checksum = checksumOf(subject, { sender, sequence, acknowledged, continued, body });
  return encodeFrame({ checksum, sender, sequence, acknowledged, continued, body });
}

/** Returns undefined for bytes that are not a valid frame. */
export function unpackFrame(subject: string, bytes: Uint8Array): Frame | undefined {
  try {
    const frame = decodeFrame(bytes);
    return frame.checksum === checksumOf(subject, frame) ? frame : undefined;
  } catch {
    return undefined;
  }
}
