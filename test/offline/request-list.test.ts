import { truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { readRequestList } from "../../src/offline/request-list/read.js";
import { scratchFolder } from "../support/cli.js";
import { problemsOf } from "../support/scenarios.js";
import { request } from "./instances.js";

const HEADER = "release_ms,processing_ms,servers\n";
const CLEAN = `${HEADER}12.5,1.125,1 2 3\n0,4,7\n`;
const SEMICOLONS = HEADER.replaceAll(",", ";");

const save = (content) => join(scratchFolder({ "list.csv": content }), "list.csv");
const refusalsOf = async (content) =>
  (await problemsOf(() => readRequestList(save(content)))).map((line) => line.split("list.csv")[1]);

it.each(
  Object.entries({
    clean: CLEAN,
    "no final newline": CLEAN.trimEnd(),
    "CRLF and a byte-order mark": `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`,
    "UTF-16 and tabs": Buffer.from(`\ufeff${CLEAN.replaceAll(",", "\t")}`, "utf16le"),
    semicolons: CLEAN.replaceAll(",", ";"),
    "decimal commas": CLEAN.replaceAll(",", ";").replaceAll(".", ","),
    "a sep= line": `sep=;\n${CLEAN.replaceAll(",", ";")}`,
    "a title": `"Run 5, of "today\n,,\n${CLEAN}`,
    "blank lines": `\n${CLEAN.replaceAll("\n", "\n\n , ,\n")}`,
    "quotes everywhere": CLEAN.replace(/[^,\n]+/g, '"$&"'),
    "trailing separators": CLEAN.replaceAll("\n", ",,\n"),
    "another header and spaces": " Servers , Release (ms),PROCESSING_MS\n 1  2 3 , 12.5 ,1125e-3\n7.0,0,4\n",
    "other columns": 'id,release_ms,note,processing_ms,servers\n1,12.5,"a,\nb",1.125,1 2 3\n2,0,5" disk,4,7\n',
    "empty cells between tabs":
      "a\trelease_ms\tb\tprocessing_ms\tservers\tc\n\t12.5\t\t1.125\t1 2 3\t\n\t0\t\t4\t7\t\n",
  }),
)("reads a file with %s", (_, content) => {
  expect(readRequestList(save(content)).requests).toEqual([request(12.5, 1.125, 1, 2, 3), request(0, 4, 7)]);
});

it("says what it read and skipped", () => {
  const path = save("sep=;\nMonday\nrelease_ms;processing_ms;servers;outcome\n0,5;1;1 2;ok\n");
  expect(readRequestList(path).notice).toBe(
    `Read 1 request on 2 servers from ${path} ` +
      "(separated by semicolons; decimal commas; 1 line above the header skipped; 1 other column ignored).",
  );
});

it.each([
  ["", ":1: the file is empty"],
  ["0,1,1\n", ":1: there is no header"],
  ["title\nrelease_s,processing_ms,servers\n", ':2: there is no column "release_ms"'],
  ["release_ms,processing_ms,servers,Servers\n", ':1: two columns are named "servers"'],
  [HEADER, ":1: no request follows"],
  [`${HEADER}0,1,1,2\n`, ":2: the row has 4 cells and the header 3"],
  [`${HEADER}\n0,1\n`, ":3: the row has only 2 of"],
  [`${HEADER}0,1,1\n\n0,1,"1\n0,1,1\n`, ":4: a quote in this row is not closed"],
  ['release_ms,processing_ms,servers,note\n0,1,1,"a\n0,1,1,b"\n', ":2: a quoted cell takes in the rows after it"],
  ['release_ms,processing_ms,servers,note\n0,1,1,"a\nb"\n0,0,1,\n', ":4: processing_ms: 0 is not a time"],
  [`${HEADER},1,1\n`, ":2: release_ms: the cell is empty"],
  [`${HEADER}0x10,1,1\n`, ':2: release_ms: "0x10" is not a number'],
  [`${HEADER}1e999,1,1\n`, ":2: release_ms: Infinity is not a time"],
  [`${HEADER}"1,234",1,1\n`, ':2: release_ms: "1,234" does not use this file\'s decimal mark'],
  [`${SEMICOLONS}1,234;1;1\n`, ':2: release_ms: "1,234" may be a decimal or thousands'],
  [`${SEMICOLONS}1.234;1;1\n`, ':2: release_ms: "1.234" may be a decimal or thousands'],
  [`${SEMICOLONS}1.234;1;1\n0,5;1;1\n`, ':2: release_ms: "1.234" does not use'],
  [`${SEMICOLONS}0;1;1,2\n`, ':2: servers: "1,2" is not a list'],
  [`${HEADER}0,1,\n`, ":2: servers: no server is listed"],
  [`${HEADER}0,1,99999999999\n`, ":2: servers: 99999999999 is not a server number"],
])("refuses %j", async (content, start) => {
  expect((await refusalsOf(content)).map((line) => line.slice(0, start.length))).toEqual([start]);
});

it("lists every bad row at once", async () => {
  expect((await refusalsOf(`${HEADER}-1,1,1\n0,1,1\n0,1,2 2\n`)).map((line) => line.slice(0, 3))).toEqual([
    ":2:",
    ":4:",
  ]);
});

it("refuses input past its limits", async () => {
  expect((await refusalsOf(HEADER + "0,1,1\n".repeat(100_001)))[0]).toMatch(/^:100002: .* limit of 100,000 requests/);
  expect((await refusalsOf(CLEAN + ",".repeat(70_000)))[0]).toMatch(/^:4: the line is over 65536 characters/);
  const path = save(CLEAN);
  truncateSync(path, 2 ** 25 + 1);
  expect((await problemsOf(() => readRequestList(path)))[0]).toMatch(/over the limit of 32 MiB/);
});
