import { expect, it } from "vitest";
import { machineLookaheadsMsOf } from "../../src/run/lookahead.js";
import { placeActors } from "../../src/run/placement.js";
import { keepRegionsTogether } from "../../src/run/zones.js";

/** Regions 0 and 1 are near each other, as are 2 and 3. */
const DELAYS_MS = [
  [0.25, 1, 40, 40],
  [1, 0.25, 40, 40],
  [40, 40, 0.25, 1],
  [40, 40, 1, 0.25],
];

/** The regions that each machine gets. */
function place(regionOfActor, cores, label = "") {
  const machines = cores.map((count) => ({ name: "", cores: count, labels: ["db"] }));
  const given = { labels: regionOfActor.map(() => label), machines };
  const placed = keepRegionsTogether(given, { regionOfActor, delaysMs: DELAYS_MS }, cores.length);
  const { hostOfActor, machineOfHost } = placeActors(placed.labels, cores.length, placed.machines);
  const regionsOn = (machine) => regionOfActor.filter((_, actor) => machineOfHost[hostOfActor[actor]] === machine);
  return cores.map((_, machine) => [...new Set(regionsOn(machine))].join(""));
}

const actorsIn = (...counts) => counts.flatMap((count, region) => new Array(count).fill(region));

it.each([
  ["cuts along the longest delays", actorsIn(4, 4, 4, 4), [1, 1], "", ["01", "23"]],
  ["cuts finer for more machines", actorsIn(4, 4, 4, 4), [1, 1, 1, 1], "", ["0", "1", "2", "3"]],
  ["gives a large region the large machine", actorsIn(4, 0, 16, 0), [1, 4], "", ["0", "2"]],
  ["gives a large region several machines", actorsIn(8, 0, 4, 0), [1, 1, 1], "", ["0", "2", "0"]],
  ["leaves no machine idle", actorsIn(4, 0, 4, 0), [1, 1, 1], "", ["0", "2", "2"]],
  ["mixes regions that are too uneven", actorsIn(18, 0, 2, 0), [1, 1], "", ["02", "02"]],
  ["leaves a scenario's own labels alone", actorsIn(4, 0, 4, 0), [1, 1], "db", ["02", "02"]],
])("placement %s", (_what, regionOfActor, cores, label, expected) => {
  expect(place(regionOfActor, cores, label)).toEqual(expected);
});

it("the lookahead between machines is the least delay between their regions, also by way of a third", () => {
  const oneWayMs = [
    [null, 5, 40],
    [6, null, 10],
    [50, 11, null],
  ];
  const setup = {
    placement: [0, 1, 2],
    lookaheadMs: 0.25,
    networkDelay: JSON.stringify({ kind: "constant", value: 0.25 }),
    geography: JSON.stringify({ regionOfActor: [0, 1, 2], oneWayMs }),
  };
  const open = { arrivals: { kind: "open" }, requests: 100, isReplay: false };
  expect(machineLookaheadsMsOf(setup, open, [0, 1, 2])).toEqual([
    [0.25, 5, 15],
    [6, 0.25, 10],
    [17, 11, 0.25],
  ]);
  expect(machineLookaheadsMsOf(setup, open, [0, 1, 0])[0][1]).toBe(5);
  expect(machineLookaheadsMsOf({ ...setup, board: {}, lookaheadMs: 0 }, open, [0, 1, 2])[0][1]).toBe(0);
});
