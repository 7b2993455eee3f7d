import { expect, it } from "vitest";
import { refusalOf, rowsOf, summaryOf } from "./files.js";

const line = (command, client = "0 10.0.0.1:5000", time = "1700000000.000000") => `${time} [${client}] ${command}\n`;
const accessesOf = async (text, options) =>
  (await rowsOf(text, options)).map(({ kind, key, sizeBytes }) => `${kind} ${key} ${sizeBytes}`.replace(" NaN", ""));

it.each([
  [String.raw`"SET" "a \"b\"" "h\xc3\xa9\n\\" "EX" "5"`, [String.raw`write a \"b\" 5`]],
  ['"setex" "a" "60" "four"', ["write a 4"]],
  ['"MSET" "a" "1" "b" "22"', ["write a 1", "write b 2"]],
  ['"MGET" "a" "b"', ["read a", "read b"]],
  ['"UNLINK" "a" ""', ["delete a", 'delete ""']],
  ['"HSET" "a" "field" "value"', ["write a"]],
  ['"BLPOP" "a" "b" "0"', ["write a", "write b"]],
  ['"RENAME" "a" "b"', ["delete a", "write b"]],
  ['"ZUNIONSTORE" "c" "2" "a" "b" "WEIGHTS" "1" "2"', ["read a", "read b", "write c"]],
  ['"XREAD" "COUNT" "2" "STREAMS" "a" "b" "0" "0"', ["read a", "read b"]],
])("reads %s", async (command, accesses) => expect(await accessesOf(line(command))).toEqual(accesses));

it("reads a capture as redis-cli saves it, and says what it skipped", async () => {
  const text = [
    "$ redis-cli monitor\nOK\n",
    line('"PING"', "0 [::1]:5000"),
    line('"EVAL" "return 1" "1" "a"', "0 unix:/run/redis.sock", "1700000001.000000"),
    line('"get" "a"', "0 lua", "1700000001.000000"),
    line('"MGET" "a" "b"', "2 10.0.0.1:5000", "1700000001.250001"),
    "Error: Server closed the connection\n",
  ].join("");
  const rows = await rowsOf(Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"));
  expect(rows.map(({ timeMs, key }) => `${timeMs} ${key}`)).toEqual(["0 a", '250.001 2"a"', '250.001 2"b"']);
  expect(await summaryOf(text)).toMatchObject({
    ...{ format: "redis-monitor", rows: 2, requests: 3 },
    notices: expect.arrayContaining([expect.stringMatching(/Skipped 2 commands .*"PING", "EVAL"/)]),
  });
});

it("takes a module's commands from operations", async () => {
  expect(await accessesOf(line('"json.set" "a" "$" "1"'), { operations: { "JSON.SET": "write" } })).toEqual([
    "write a",
  ]);
});

it("reads a value that is longer than a line of other traces may be", async () => {
  expect(await accessesOf(line(`"SET" "a" "${"\\x00".repeat(50_000)}"`))).toEqual(["write a 50000"]);
});

it.each([
  [":2: the command is cut short", line(String.raw`"SET" "a" "hel\"`)],
  [':2: "GET" has no key', line('"GET"')],
  [':2: "1700000000.1" is not a line of MONITOR', "1700000000.1"],
])("refuses with %j", async (start, last) => {
  expect((await refusalOf(() => summaryOf(line('"GET" "a"') + last))).slice(0, start.length)).toBe(start);
});
