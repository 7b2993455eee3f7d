import { fakeCluster } from "tailrace/testing";
import { expect, it } from "vitest";
import policy from "./policy.js";

it("avoids a server that reported a queue", () => {
  const { client, servers } = fakeCluster(policy);
  servers[0].waiting = 5;
  client.read().reply();
  expect(client.read().server).toBe(1);
});

it("sends a copy of a slow read, and cancels the loser", () => {
  const { client, clock } = fakeCluster(policy, { options: { patience: 10 } });
  const read = client.read();
  clock.advance(10);
  expect(read.sentTo).toEqual([0, 1]);
  read.reply(1);
  expect(read.cancelled).toEqual([0]);
});
