import fc from "fast-check";
import { expect, it } from "vitest";
import { decodeText } from "../../src/inputs/encoding.js";
import { refusalOf, rowsOf } from "./files.js";

const ENCODERS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a byte-order mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "Latin-1": (text) => Buffer.from(text, "latin1"),
};

it.each(Object.entries(ENCODERS))("decodes short files in %s", (_, encode) => {
  const words = fc.constantFrom("a", "1", " ", ",", "\n", "name: ", "é", "Zürich", "São", "µs", "café", "1\u00a0ms");
  const isRestored = (text) => void expect(decodeText(encode(text))).toBe(text);
  fc.assert(fc.property(fc.string({ unit: words, maxLength: 6 }), isRestored), {
    seed: 1,
    numRuns: 200,
    examples: [["aà"]],
  });
});

it.each(["utf8", "latin1"])("reads a trace in %s whose only accent is at the end of a chunk", async (encoding) => {
  const rows = await rowsOf(Buffer.from(`${"123\n".repeat(32_767)}123é\n1\n`, encoding));
  expect(rows.at(-2).key).toBe("123é");
});

it("refuses a key that is not valid in the file's encoding", async () => {
  const content = Buffer.concat([Buffer.from(`1é\n${"123\n".repeat(40_000)}`), Buffer.from("1è\n", "latin1")]);
  expect(await refusalOf(() => rowsOf(content))).toMatch(/^:40002: .* not valid in the file's encoding/);
});
