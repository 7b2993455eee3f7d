import protobuf from "protobufjs/minimal.js";

interface Encoder<Shape> {
  encode(message: Shape, writer: protobuf.Writer): protobuf.Writer;
}

// One writer serves the whole thread: making one for each message costs more than filling it.
const writer = protobuf.Writer.create();

/** Encodes a protobuf message. The bytes are the caller's, but may be a slice of a pooled buffer. */
export function encode<Shape>(type: Encoder<Shape>, message: NoInfer<Shape>): Uint8Array {
  return type.encode(message, writer.reset()).finish();
}
