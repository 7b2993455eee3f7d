import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { encodeReply } from "../../../src/apps/gateway/encode-reply.js";
import { ProtocolError, RequestParser } from "../../../src/apps/gateway/request-parser.js";
import { ErrorReply, OK, printable } from "../../../src/model/cluster/keyspace/reply.js";
import { request } from "./raw-client.js";

const bytes = fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array).toString("latin1"));
const commands = fc.array(fc.array(bytes, { minLength: 1, maxLength: 5 }), { maxLength: 6 });
const chunkSizes = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 });

/** The requests in a stream, followed by the message of any protocol error. */
function parse(stream, sizes = [stream.length]) {
  const parser = new RequestParser();
  const found = [];
  try {
    for (let at = 0, turn = 0; at < stream.length; turn++) {
      const chunk = stream.slice(at, at + sizes[turn % sizes.length]);
      at += chunk.length;
      parser.push(Buffer.from(chunk, "latin1"));
      for (let args = parser.next(); args !== undefined; args = parser.next()) found.push(args);
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    found.push(error.message);
  }
  return found;
}

describe("the request parser", () => {
  it("parses any commands, however their bytes are split into chunks", () => {
    fc.assert(
      fc.property(commands, chunkSizes, (sent, sizes) => {
        expect(parse(sent.map((args) => request(...args)).join(""), sizes)).toEqual(sent);
      }),
    );
  });

  it("reads any bytes from an inline command's hex escapes", () => {
    const typed = (word) => `"${Buffer.from(word, "latin1").toString("hex").replace(/../g, "\\x$&")}"`;
    fc.assert(
      fc.property(commands, chunkSizes, (sent, sizes) => {
        expect(parse(sent.map((args) => `${args.map(typed).join(" ")}\r\n`).join(""), sizes)).toEqual(sent);
      }),
    );
  });

  it("treats garbage the same however it is split, and throws only protocol errors", () => {
    const pieces = fc.constantFrom(
      "*",
      "$",
      "\r\n",
      "\n",
      "0",
      "1",
      "2",
      "-1",
      "a",
      " ",
      '"',
      "'",
      "\\",
      "*1\r\n$1\r\n",
    );
    const garbage = fc.array(fc.oneof({ weight: 20, arbitrary: pieces }, { weight: 1, arbitrary: bytes }), {
      size: "medium",
    });
    fc.assert(
      fc.property(garbage, chunkSizes, (parts, sizes) => {
        expect(parse(parts.join(""), sizes)).toEqual(parse(parts.join("")));
      }),
      { numRuns: 500 },
    );
  });

  it.each([
    ["\r\n*0\r\n*-1\r\n  \nPING\n", ["PING"]],
    ["  SET\tk   v  \r\n", ["SET", "k", "v"]],
    [`SET "a b\\n\\"" 'it\\'s \\n' ""\r\n`, ["SET", 'a b\n"', "it's \\n", ""]],
  ])("reads %j", (stream, args) => {
    expect(parse(stream)).toEqual([args]);
  });

  it.each([
    ["a count that is no number", "*x\r\n", /invalid multibulk length/],
    ["a count with no end", `*${"1".repeat(40)}`, /invalid multibulk length/],
    ["too many arguments", "*16385\r\n", /at most 16384 arguments/],
    ["an argument of another type", "*1\r\n:1\r\n", /expected '\$'/],
    ["a negative length", "*1\r\n$-1\r\n", /invalid bulk length/],
    ["a wrong length", "*1\r\n$1\r\nabc\r\n", /expected CRLF/],
    ["a huge argument, before it comes", "*1\r\n$1048577\r\n", /at most 1048576 bytes/],
    ["arguments that add up to too much", request("a".repeat(600_000), "b".repeat(600_000)), /at most 1048576 bytes/],
    ["an endless line", "a".repeat(65_537), /too big inline/],
    ["an open quote", `GET "${"a".repeat(60_000)}\r\n`, /unbalanced quotes/],
    ["a word that goes on after its quote", 'GET "a"b\r\n', /unbalanced quotes/],
    ["the start of TLS", "\x16\x03\x01\x02\nSET a b\r\n", /control character/],
    ...["POST", "GET", "OPTIONS"].map((verb) => [
      `HTTP's ${verb}`,
      `${verb} / HTTP/1.1\r\n\r\nSET a b\r\n`,
      /not HTTP/,
    ]),
    ["a Host header", "Host: localhost\r\nSET a b\r\n", /not HTTP/],
  ])("refuses %s", (_, stream, message) => {
    expect(parse(stream, [1000])).toEqual([expect.stringMatching(message)]);
  });
});

describe("replies", () => {
  it.each([
    [OK, "+OK\r\n", "+OK\r\n"],
    [null, "$-1\r\n", "_\r\n"],
    [["\xff\r\n", "", 7], "*3\r\n$3\r\n\xff\r\n\r\n$0\r\n\r\n:7\r\n", "*3\r\n$3\r\n\xff\r\n\r\n$0\r\n\r\n:7\r\n"],
    [new Map([["a", null]]), "*2\r\n$1\r\na\r\n$-1\r\n", "%1\r\n$1\r\na\r\n_\r\n"],
  ])("%j is encoded in RESP2 and RESP3", (reply, resp2, resp3) => {
    expect([encodeReply(reply, 2), encodeReply(reply, 3)]).toEqual([resp2, resp3]);
  });

  it("an error that quotes a client's bytes stays on one line", () => {
    fc.assert(
      fc.property(bytes, (word) => {
        expect(encodeReply(new ErrorReply(`ERR ${printable(word)}`), 2)).toMatch(/^-[ -~]+\r\n$/);
      }),
    );
  });
});
