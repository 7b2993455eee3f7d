import { expect, it } from "vitest";
import { buildId } from "../../src/base/package-root.js";
import { chooseHosts } from "../../src/run/hosts.js";
import { labelsOfActors, placeActors } from "../../src/run/placement.js";
import { chooseAgents } from "../../src/runtime/nats/claim-agents.js";
import { planOf } from "../support/scenarios.js";

const machine = (name, cores, ...labels) => ({ name, cores, labels, busy: false, version: buildId() });

const AUTO = { clock: "real", hosts: "auto" };

function autoHosts({ kind = "threads", isAdaptive = true, actors, events, cores = [2], memoryGb = 16, crashes = [] }) {
  const machines = cores.map((count) => ({ cores: count }));
  const demand = { kind, isAdaptive, actorCount: actors, eventsPerWallMs: events / 1000, machines };
  return chooseHosts(AUTO, demand, () => crashes, memoryGb * 2 ** 30);
}

it.each([
  [{ actors: 8, events: 5000 }, 8],
  [{ actors: 50, events: 40_000 }, 50],
  [{ actors: 50, events: 40_000, isAdaptive: false }, 1],
  [{ actors: 50, events: 40_000, memoryGb: 1 }, 1],
  [{ actors: 200, events: 280_000 }, 1],
  [{ actors: 200, events: 280_000, cores: [16] }, 3],
  [{ actors: 8, events: 280_000, cores: [16] }, 8],
  [{ kind: "nats", actors: 8, events: 5000 }, 8],
  [{ kind: "nats", actors: 200, events: 1000 }, 2],
  [{ kind: "nats", actors: 200, events: 1000, cores: [2, 2, 2] }, 3],
])("hosts: auto gives %j %i hosts", (demand, sharedHosts) => {
  expect(autoHosts(demand)).toEqual({ sharedHosts, isolated: [] });
});

it("hosts: auto isolates as many of the actors that will crash as memory allows", () => {
  const crashes = Array.from({ length: 100 }, (_, actor) => actor);
  expect(autoHosts({ actors: 200, events: 280_000, crashes }).isolated).toEqual(crashes);
  expect(autoHosts({ actors: 200, events: 280_000, crashes, memoryGb: 0.25 }).isolated).toEqual([0, 1, 2]);
});

it.each([
  [
    {
      faults: [
        { at: "1s", crash: "server-7" },
        { at: "2s", pause: "server-1" },
      ],
    },
    [6],
  ],
  [{ faults: [{ at: "1s", crash: ["server-2", "client-1"] }] }, [1, 50]],
  [{ chaos: { every: "100ms", faults: ["slow"] } }, []],
  [{ chaos: { every: "10ms", faults: ["crash"], clients: false } }, Array.from({ length: 50 }, (_, server) => server)],
])("a packed run with %j gives a host of their own to just the actors that crash", async (faults, expected) => {
  const scenario = { servers: { count: 50, slots: 1000 }, clients: { count: 1000 }, workload: { rate: "100/s" } };
  const { placement } = (await planOf({ ...scenario, ...faults })).setup;
  const isAlone = (actor) => placement.filter((host) => host === placement[actor]).length === 1;
  expect([...placement.keys()].filter(isAlone)).toEqual(expected);
});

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

it("keeps labels apart even when that takes more hosts, and an actor's name overrides its role", () => {
  const labels = labelsOfActors({ servers: { count: 3 }, clients: { count: 2 } }, { servers: "db", "server-2": "eu" });
  const machines = [machine("a", 4, "db"), machine("b", 4, "eu"), machine("c", 4)];
  const { hostOfActor, machineOfHost } = placeActors(labels, 1, machines);
  expect(hostOfActor.map((host) => machines[machineOfHost[host]].name).join("")).toBe("abacc");
});

it("chooses agents for labels first and size second, and passes over agents that are busy or of another version", () => {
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
