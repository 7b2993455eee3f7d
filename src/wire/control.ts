import type protobuf from "protobufjs/minimal.js";

interface Encoder<Shape> {
  encode(message: Shape): protobuf.Writer;
}

/** Encodes a protobufjs message into bytes of its own: posting a slice would clone its whole pool. */
export function encodeControl<Shape>(type: Encoder<Shape>, message: NoInfer<Shape>): Uint8Array {
  return new Uint8Array(type.encode(message).finish());
}
