import { expect, it } from "vitest";
import { readRoundTrips } from "../../src/inputs/round-trips.js";
import { scratchFolder } from "../support/cli.js";
import { problemsOf } from "../support/scenarios.js";
import { REFERRER, refusalOf, save } from "./files.js";

const read = (content) => readRoundTrips(save(content), REFERRER);
const readFolder = (files) => readRoundTrips(scratchFolder(files), REFERRER);
const CLEAN = ",east,west\neast,0.5,70\nwest,71,1\n";
const TIMES = { east: { east: 0.5, west: 70 }, west: { east: 71, west: 1 } };

it.each(
  Object.entries({
    "nothing amiss": CLEAN,
    "a title and a labelled corner": `Round trips, May\n\nfrom${CLEAN}`,
    "sep= and decimal commas": `sep=;\r\n${CLEAN.replaceAll(",", ";").replace(".", ",").replaceAll("\n", ";;\r\n")}`,
    "UTF-16 and tabs": Buffer.from(`\ufeff${CLEAN.replaceAll(",", "\t")}`, "utf16le"),
    "no corner": CLEAN.slice(1),
    "aligned columns": CLEAN.replaceAll(",", "   "),
    "capitals, quotes and another order": '"", "WEST", "EAST"\n"east", 70, 0.5\n"west", 1, 71',
    "units in cells": ",east,west\neast,500us,0.07 s\nwest,71ms,1\n",
    "a unit in the corner": "RTT (us),east,west\neast,500,70000\nwest,71ms,1000\n",
  }),
)("reads a matrix with %s", (_, content) => {
  expect(read(content).roundTripMs).toEqual(TIMES);
});

it("leaves out the blank cells of either triangle, and says which pairs have no time", () => {
  expect(read(",a,b,c\na\nb,1\nc,2,3\n").roundTripMs).toEqual({ b: { a: 1 }, c: { a: 2, b: 3 } });
  expect(read(",b\na,5\n").roundTripMs).toEqual({ a: { b: 5 } });
  const { roundTripMs, notices } = read(",a,b,c\na,-,1,\nb,,-,3\nc,,,-\n");
  expect(roundTripMs).toEqual({ a: { b: 1 }, b: { c: 3 } });
  expect(notices).toEqual([expect.stringMatching(/2 round trips among 3 regions/), expect.stringMatching(/"a and c"/)]);
});

it("points out a name that is spelled in two ways", () => {
  expect(read(CLEAN.replace("\nwest", "\nwset")).notices[1]).toMatch(/^Only a row or only a column .*"wset", "west"/);
});

it("takes any text for a region's name", () => {
  const { roundTripMs } = read(",__proto__,2\n__proto__,1,2\n2,3,4\n");
  expect(JSON.stringify(roundTripMs)).toBe('{"2":{"2":4,"__proto__":3},"__proto__":{"2":2,"__proto__":1}}');
  expect([roundTripMs.constructor, roundTripMs[2].toString]).toEqual([undefined, undefined]);
});

it.each([
  [":1: the file is empty", ""],
  [":1: expected a matrix", "0,70\n70,0\n"],
  [':3: west: "fast" is not a number', CLEAN.replace(",1\n", ",fast\n")],
  [':2: west: "-70" is negative', CLEAN.replace("70", "-70")],
  [":2: the row has 4 cells and the header 3", CLEAN.replace(".", ",")],
  [":3: the row has 2 cells and the header 3", ",a,b\na,0,5\nb,0\n"],
  [':4: two rows are named "west"', `${CLEAN}west,1,2\n`],
  [':1: two columns are named "a"', ",a,a\na,1,2\n"],
  [':2: b: "1.234" may be a decimal or thousands', ";a;b\na;0;1.234\n"],
  [':4: "Total" stands where', `${CLEAN}Total,71.5,71\n`],
  [':2: "0.5" stands where', "east,west\n0.5,70\n71,1\n"],
  [" has no round trips", ",a,b\na,,\n"],
  [":1: these are the pings of one source", "1/2/3/0.1:east\n"],
])("refuses with %j", async (start, content) => {
  expect((await refusalOf(() => read(content))).slice(0, start.length)).toBe(start);
});

it("takes its unit from a title, and does not take the US for one", () => {
  expect(read("Round trips in microseconds\n,a,b\na,,1500\n").roundTripMs.a.b).toBe(1.5);
  expect(read("Round trips in the US\nFrom US,a,b\na,,1500\n").roundTripMs.a.b).toBe(1500);
});

it("reads the averages in a folder of ping summaries", () => {
  const { roundTripMs, notices } = readFolder({
    "east.dat": "0.1/0.5/0.9/0.1:east\r\n\r\n69/70/75/2:west",
    west: "rtt min/avg/max/mdev = 70/71/72/1 ms: east\n1/1/1/0:west\n",
    "README.md": "Measured in May.",
    ".DS_Store": "\0",
  });
  expect(roundTripMs).toEqual(TIMES);
  expect(notices[1]).toMatch(/^Ignored in .*"README.md"/);
});

it.each([
  [{ "a.dat": "1/2/3/0:a\n:b\n" }, /a.dat:2: ":b" is not a ping summary/],
  [{ "a.dat": "1/2/3/0:b\n", "b.dat": "" }, /b.dat:1: the file is empty/],
  [{ "a.dat": "2/1/3/0:b\n" }, /a.dat:1: the average is not between/],
  [{ "a.dat": "1/2/3/0:b\n", "a.txt": "1/2/3/0:b\n" }, /a.txt:1: .* is given twice/],
  [{}, /^--trace: .* has no round trips/],
])("refuses the folder %j", async (files, message) => {
  expect(await problemsOf(() => readFolder(files))).toEqual([expect.stringMatching(message)]);
});
