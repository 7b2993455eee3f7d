// Writes a TypeScript codec for the messages that every request sends. protobufjs's own static code takes four
// times as long on them, mostly because its objects change shape with the fields that are set. These never do.
import protobuf from "protobufjs";

const SCALARS = {
  uint32: { type: "number", zero: "0", wireType: 0, method: "uint32" },
  double: { type: "number", zero: "0", wireType: 1, method: "double" },
  bytes: { type: "Uint8Array", zero: "NO_BYTES", wireType: 2, method: "blob" },
  string: { type: "string", zero: '""', wireType: 2, method: "text" },
  bool: { type: "boolean", zero: "false", wireType: 0, method: "uint32" },
};
/** These fields also get an encoder of their own, for a message that has nothing else. It spares an object for each. */
const SENT_ALONE = ["Message.request", "Message.reply", "Message.batch"];
const ONE_BYTE_TAG_MAX = 127;
const TWO_BYTE_TAG_ID_MAX = 2047;

function describe(field) {
  const { name, id, repeated, resolvedType } = field.resolve();
  const isMessage = resolvedType instanceof protobuf.Type;
  const scalar = resolvedType ? { ...SCALARS.uint32, type: resolvedType.name } : SCALARS[field.type];
  const isOptional = isMessage || field.options?.proto3_optional === true;
  const isPacked = repeated && field.type === "double" && id * 8 <= ONE_BYTE_TAG_MAX;
  const isListable = isMessage || isPacked || field.type === "bytes";
  if (!scalar || id > TWO_BYTE_TAG_ID_MAX || field.map || (repeated && !isListable) || (field.partOf && !isOptional)) {
    throw new Error(`${field.fullName}: the codec generator does not support this kind of field`);
  }
  const tag = id * 8 + (isMessage || isPacked ? 2 : scalar.wireType);
  const value = `message.${name}`;
  const isBool = field.type === "bool";

  if (isPacked) {
    const writing = `if (${value}.length > 0) writer.doubles(${tag}, ${value});`;
    return { name, tag, type: "readonly number[]", zero: "NO_NUMBERS", writing, reading: `${name} = reader.doubles()` };
  }

  const isLongTag = tag > ONE_BYTE_TAG_MAX;
  const lastTagByte = isLongTag ? tag >> 7 : tag;
  const writeFromLastTagByte = (item) =>
    isMessage
      ? `{ const mark = writer.open(${lastTagByte}); write${scalar.type}(writer, ${item}); writer.close(mark); }`
      : `writer.${scalar.method}(${lastTagByte}, ${isBool ? `Number(${item})` : item});`;
  const write = (item) =>
    isLongTag ? `{ writer.beginLongTag(${tag}); ${writeFromLastTagByte(item)} }` : writeFromLastTagByte(item);
  const read = isMessage
    ? `read${scalar.type}(reader, reader.endOfField())`
    : `reader.${scalar.method}()${isBool ? " !== 0" : ""}`;
  const common = { name, tag, reading: `${name} = ${read}` };
  if (repeated) {
    const writing = `for (const item of ${value}) ${write("item")}`;
    // Most lists have one item, and a first `push` would make room for seventeen.
    const reading = `{ const item = ${read}; if (${name}.length === 0) ${name} = [item]; else ${name}.push(item); }`;
    return { ...common, type: `${scalar.type}[]`, zero: "[]", writing, reading };
  }
  if (isOptional) {
    return {
      ...common,
      type: `${scalar.type} | null`,
      zero: "null",
      writing: `if (${value} !== null) ${write(value)}`,
    };
  }
  const isSet = field.type === "bytes" ? `${value}.length > 0` : `${value} !== ${scalar.zero}`;
  return { ...common, type: scalar.type, zero: scalar.zero, writing: `if (${isSet}) ${write(value)}` };
}

function emitEnum({ name, values }) {
  const members = Object.entries(values).map(([member, number]) => `${member}: ${number}`);
  return `export const ${name} = { ${members.join(", ")} } as const;\nexport type ${name} = number;\n`;
}

function emitFieldEncoder(parent, { name, type, writing }) {
  return `
export function encode${parent}Of${name[0].toUpperCase()}${name.slice(1)}(${name}: NonNullable<${type}>): Uint8Array {
  const writer = sharedWriter.begin();
  ${writing.replaceAll("message.", "")}
  return writer.finish();
}
`;
}

function emitMessage({ name, fieldsArray }) {
  const fields = fieldsArray.map(describe);
  const alone = fields.filter((field) => SENT_ALONE.includes(`${name}.${field.name}`));
  const lines = (indent, lineOf) => fields.map((field) => " ".repeat(indent) + lineOf(field)).join("\n");
  return `export interface ${name} {
${lines(2, (field) => `readonly ${field.name}: ${field.type};`)}
}

function write${name}(writer: Writer, message: ${name}): void {
${lines(2, (field) => field.writing)}
}

function read${name}(reader: Reader, end: number): ${name} {
${lines(2, (field) => `let ${field.name}: ${field.type} = ${field.zero};`)}
  while (reader.position < end) {
    const tag = reader.uint32();
    switch (tag) {
${lines(6, (field) => `case ${field.tag}: ${field.reading}; break;`)}
      default: reader.skip(tag);
    }
  }
  reader.expectEnd(end);
  return { ${fields.map((field) => field.name).join(", ")} };
}

export function encode${name}(message: ${name}): Uint8Array {
  write${name}(sharedWriter.begin(), message);
  return sharedWriter.finish();
}

export function decode${name}(bytes: Uint8Array): ${name} {
  return read${name}(new Reader(bytes), bytes.length);
}
${alone.map((field) => emitFieldEncoder(name, field)).join("")}`;
}

export function emitCodec(protoFiles) {
  const types = protobuf.loadSync(protoFiles).lookup("tailrace").nestedArray;
  return [
    `// Generated by scripts/emit-codec.js from ${protoFiles.join(", ")}. Do not edit.`,
    'import { Reader } from "../reader.js";\nimport { Writer } from "../writer.js";\n',
    "const NO_BYTES: Uint8Array = new Uint8Array(0);\nconst NO_NUMBERS: readonly number[] = [];",
    "const sharedWriter = new Writer();\n",
    ...types.map((type) => (type instanceof protobuf.Enum ? emitEnum(type) : emitMessage(type))),
  ].join("\n");
}
