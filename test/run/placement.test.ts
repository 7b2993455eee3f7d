import { expect, it } from "vitest";
import { packageVersion } from "../../src/base/package-root.js";
import { chooseHostCount } from "../../src/run/hosts.js";
import { labelsOfActors, placeActors } from "../../src/run/placement.js";
import { chooseAgents } from "../../src/runtime/nats/claim-agents.js";

const machine = (name, cores, ...labels) => ({ name, cores, labels, busy: false, version: packageVersion() });

it.each([
  ["threads", 8, 5000, [2], 8],
  ["threads", 8, 100_000, [2], 1],
  ["threads", 200, 280_000, [2], 1],
  ["threads", 200, 280_000, [16], 3],
  ["threads", 8, 280_000, [16], 8],
  ["nats", 200, 1000, [2], 2],
  ["nats", 200, 1000, [2, 2, 2], 3],
  ["nats", 200, 280_000, [8, 8], 6],
])(
  "hosts: auto on %s puts %i actors at %i events a second and cores %j on %i",
  (kind, actors, events, cores, hosts) => {
    const machines = cores.map((count) => ({ cores: count }));
    expect(chooseHostCount({ hosts: "auto", kind }, actors, events, machines)).toBe(hosts);
  },
);

it("deals hosts to machines by their cores, and leaves none out", () => {
  const hostsOn = (hostCount) => {
    const { machineOfHost } = placeActors(new Array(50).fill(""), hostCount, [machine("a", 2), machine("b", 8)]);
    return [0, 1].map((position) => machineOfHost.filter((other) => other === position).length);
  };
  expect([1, 2, 10].map(hostsOn)).toEqual([
    [0, 1],
    [1, 1],
    [2, 8],
  ]);
});

it("keeps labels apart even when that takes more hosts, with a name beating a role", () => {
  const labels = labelsOfActors({ servers: { count: 3 }, clients: { count: 2 } }, { servers: "db", "server-2": "eu" });
  const machines = [machine("a", 4, "db"), machine("b", 4, "eu"), machine("c", 4)];
  const { hostOfActor, machineOfHost } = placeActors(labels, 1, machines);
  expect(hostOfActor.map((host) => machines[machineOfHost[host]].name).join("")).toBe("abacc");
});

it("recruits for labels first and size second, and passes over agents that are busy or of another version", () => {
  const offers = [
    machine("small", 1, "db"),
    machine("medium", 4),
    machine("large", 8),
    { ...machine("busy", 64, "eu"), busy: true },
    { ...machine("old", 64), version: "0.0.0" },
  ];
  const namesFor = (count, ...labels) => chooseAgents(offers, { count, labels })?.map(({ name }) => name);
  expect(namesFor(2, "db")).toEqual(["small", "large"]);
  expect(namesFor("auto")).toEqual(["large", "medium", "small"]);
  expect([namesFor(4), namesFor(1, "eu")]).toEqual([undefined, undefined]);
});
