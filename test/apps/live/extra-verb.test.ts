import { expect, it } from "vitest";
import { NO_BROWSER, openBrowser } from "../../support/browser.js";
import { cli, scratchFolder } from "../../support/cli.js";
import { until } from "../../support/nats.js";
import { RING, startLive } from "./support.js";

// A new verb must need only its own file and one line in the registry. These tests add exactly that, and use the verb.

const env = { NODE_OPTIONS: `--import ${new URL("extra-verb/register.js", import.meta.url)}` };

it("a new verb is in the JSON Schema, is checked in a scenario file, takes effect, and is drawn by chaos", async () => {
  const cwd = scratchFolder({
    "cluster.yaml": JSON.stringify({
      ...RING,
      duration: "2s",
      runtime: { clock: "virtual" },
      network: { delay: "0ms" },
      faults: [{ at: "0s", brownout: "all", slowBy: 3, for: "1s" }],
      phases: [
        { name: "during", at: "1ms" },
        { name: "after", at: "1s" },
      ],
    }),
    "bad.yaml": "faults:\n  - { at: 1s, brownout: client-1 }\n  - { at: 1s, crash: all, slowBy: 2 }",
  });
  const [schema, bad, good, chaos] = await Promise.all(
    [
      ["schema"],
      ["run", "bad.yaml"],
      ["run", "--json"],
      ["run", "--json", "--out", "chaos", "--set", "faults=[]", "--set", "chaos={ every: 50ms, for: 10ms }"],
    ].map((args) => cli(args, { cwd, env })),
  );
  expect(Object.keys(JSON.parse(schema.stdout).properties.faults.items.properties)).toEqual(
    expect.arrayContaining(["brownout", "brighten", "slowBy"]),
  );
  expect(bad.stderr).toContain("bad.yaml:2: faults.0.brownout: client-1 is not a server");
  expect(bad.stderr).toContain("bad.yaml:3: faults.1.slowBy: is not an option of crash");
  const { phases, events } = JSON.parse(good.stdout);
  expect(phases.map(({ latencyMs }) => latencyMs.p50)).toEqual([6, 2]);
  expect(events.map(({ atMs, kind }) => `${atMs} ${kind}`)).toEqual(["0 brownout", "1000 brighten"]);
  expect(JSON.parse(chaos.stdout).events.map(({ kind }) => kind)).toContain("brownout");
});

it.skipIf(NO_BROWSER)("a new verb has a flag, a form, a button and labels in a live run", async () => {
  const [run, browser] = await Promise.all([startLive(RING, { env }), openBrowser()]);
  const page = await browser.newPage();
  const sees = (selector, text) => until(async () => expect(await page.innerText(selector)).toContain(text));
  const [sent] = await Promise.all([run.fault("brownout", "server-1", "--slow-by", "4"), page.goto(run.link)]);
  expect(sent.stdout).toMatch(/^brownout server-1 at/);
  await sees("#events", "server-1 browned out");
  await sees("#servers", "dimmed");
  await page.getByRole("button", { name: "Brighten server-1" }).click();
  await sees("#events", "server-1 brightened");

  await page.getByLabel("Verb").selectOption("brownout");
  await page.getByLabel("Target").fill("server-2");
  await page.getByLabel("Slow by").fill("5");
  await page.getByRole("button", { name: "Inject" }).click();
  await sees("#events", "server-2 browned out");
  expect((await run.stop()).scenario.faults).toMatchObject([
    { brownout: "server-1", slowBy: 4 },
    { brighten: "server-1" },
    { brownout: "server-2", slowBy: 5 },
  ]);
});
