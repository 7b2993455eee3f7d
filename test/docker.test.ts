import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { cli, readJson } from "./support/cli.js";
import { NO_NATS, startAgent, startBroker } from "./support/nats.js";

it("the image has all of the package that a command reads", () => {
  const copied = readFileSync("docker/Dockerfile", "utf8").match(/(?<=--from=build.* \/app\/)\S+/g);
  const missing = readJson("package.json").files.filter((name) => !copied.includes(name));
  expect(missing).toEqual(["proto", "docs", "CHANGELOG.md"]);
});

it.skipIf(NO_NATS)("each of Compose's agents offers its share of the cores", async () => {
  const { agent } = parse(readFileSync("docker/compose.yaml", "utf8")).services;
  const flags = agent.command.slice(1).map((word) => word.replace(agent.deploy.replicas, "2"));
  const { url } = await startBroker();
  const { output } = await startAgent(url, "one", flags);
  expect(output.stderr).toContain(`offers ${Math.max(1, Math.floor(availableParallelism() / 2))} core`);
  expect((await cli(["agent", "--nats", url, "--cores", "3/2"])).stderr).toMatch(/--cores: expected 1 to/);
});
