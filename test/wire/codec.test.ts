import fc from "fast-check";
import protobuf from "protobufjs";
import { describe, expect, it } from "vitest";
import * as codec from "../../src/wire/generated/codec.js";

const root = protobuf
  .loadSync(["store", "replication", "keyspace", "history", "probe", "packet"].map((name) => `proto/${name}.proto`))
  .resolveAll();

const SCALARS = {
  uint32: fc.oneof(fc.nat(200), fc.integer({ min: 0, max: 2 ** 32 - 1 })),
  double: fc.double({ noNaN: true }).map((value) => value + 0),
  bool: fc.boolean(),
  string: fc.string({ unit: "binary" }),
  bytes: fc.oneof(
    fc.uint8Array(),
    fc.nat(40_000).map((length) => new Uint8Array(length).fill(length)),
  ),
};

/** Follows the .proto files, so that a new field is covered with no change here. */
function arbitraryOf(type) {
  const fields = type.fieldsArray.map((field) => {
    const { resolvedType } = field;
    if (resolvedType instanceof protobuf.Enum)
      return [field.name, fc.constantFrom(...Object.values(resolvedType.values))];
    const one = resolvedType ? arbitraryOf(resolvedType) : SCALARS[field.type];
    if (field.repeated) return [field.name, fc.array(one, { maxLength: 3 })];
    return [field.name, resolvedType || field.partOf ? fc.option(one) : one];
  });
  return fc.record(Object.fromEntries(fields), { noNullPrototype: true });
}

const hex = (bytes) => Buffer.from(bytes).toString("hex");

describe.each([
  ["Message", codec.encodeMessage, codec.decodeMessage],
  ["PeerMessage", codec.encodePeerMessage, codec.decodePeerMessage],
  ["LogRecord", codec.encodeLogRecord, codec.decodeLogRecord],
  ["Steps", codec.encodeSteps, codec.decodeSteps],
  ["HostInput", codec.encodeHostInput, codec.decodeHostInput],
])("the codec of %s", (name, encode, decode) => {
  const type = root.lookupType(name);

  it("writes the very bytes that protobufjs does, and reads them back", () => {
    fc.assert(
      fc.property(arbitraryOf(type), (message) => {
        const expected = new Uint8Array(type.encode(message).finish());
        expect(hex(encode(message))).toBe(hex(expected));
        expect(hex(type.encode(decode(expected)).finish())).toBe(hex(expected));
      }),
    );
  });

  it("refuses a message that is cut short wherever protobufjs does", () => {
    const throws = (action) => {
      try {
        action();
        return false;
      } catch {
        return true;
      }
    };
    fc.assert(
      fc.property(arbitraryOf(type), fc.nat(), (message, cut) => {
        const whole = encode(message);
        const bytes = whole.slice(0, cut % (whole.length + 1));
        expect(throws(() => decode(bytes))).toBe(throws(() => type.decode(bytes)));
      }),
    );
  });
});

it("passes over fields that it does not know", () => {
  const bytes = protobuf.Writer.create().uint32(72).int32(-1).uint32(81).double(1).uint32(90).string("new");
  expect(codec.decodeFeedback(bytes.uint32(8).uint32(7).finish()).waiting).toBe(7);
});

it("refuses a number that would wrap", () => {
  expect(() => codec.encodeFeedback({ waiting: 2 ** 32 })).toThrow(/does not fit/);
});
