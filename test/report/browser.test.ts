import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { compare, run } from "../../src/index.js";
import { chartsOn, NO_BROWSER, openPage } from "../support/browser.js";
import { cli, scratchFolder } from "../support/cli.js";

const NAME = '<script>alert(1)</script><img src="x.png"> =1+1';
const SCENARIO = {
  name: NAME,
  duration: "3s",
  runtime: { clock: "virtual" },
  clients: { policy: "c3", timeout: "100ms" },
  phases: [{ name: "burst", at: "2s", load: 0.3 }],
  workload: { load: 0.2 },
  faults: [{ at: "1s", crash: "server-2", for: "500ms" }],
  expect: ["latencyMs.p99 < 1"],
  diagnostics: { feedback: true, staleAfter: "5ms" },
};

async function expectSoundReport(folder, titles) {
  const { page, trouble } = await openPage(join(folder, "report.html"));
  for (const width of [390, 1100]) {
    await page.setViewportSize({ width, height: 800 });
    const charts = await chartsOn(page);
    expect(charts.map(({ title }) => title)).toEqual(expect.arrayContaining(titles));
    expect(
      charts.filter(({ isDrawn, spilled, leastTextPx }) => !isDrawn || spilled.length > 0 || leastTextPx < 11),
    ).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
  }
  expect([await page.textContent("h1"), await page.title(), await page.locator("script, img").count()]).toEqual([
    NAME,
    NAME,
    1,
  ]);
  expect(trouble).toEqual([]);
  return page;
}

describe.skipIf(NO_BROWSER)("in Chromium", () => {
  it("a run's report draws its charts, marks faults, and saves an SVG that stands alone", async () => {
    const out = scratchFolder();
    await run(SCENARIO, { out });
    const page = await expectSoundReport(out, [
      ...["Latency by percentile", "The slowest 1%, by server", "Throughput over time", "p99 latency over time"],
      ...["Load of each server", "Queue length of each server", "Age of feedback at each decision: every replica"],
    ]);
    expect(await page.textContent("body")).toMatch(
      /latencyMs.p99 < 1.*failed.*phase burst.*% retries.*Fidelity: virtual/s,
    );
    await page.emulateMedia({ colorScheme: "dark" });
    const [paper, chartPaper, ink] = await page.evaluate(() =>
      [
        ["body", "backgroundColor"],
        ["svg > rect", "fill"],
        ["svg > text", "fill"],
      ].map(([selector, property]) => Number(/\d+/.exec(getComputedStyle(document.querySelector(selector))[property]))),
    );
    expect([paper < 50, chartPaper, ink > 200]).toEqual([true, paper, true]);
    const figure = page.locator("figure", { hasText: "Throughput over time" });
    const [download] = await Promise.all([page.waitForEvent("download"), figure.locator("button").click()]);
    await download.saveAs(join(out, download.suggestedFilename()));
    const alone = await openPage(join(out, "Throughput-over-time.svg"), page.context().browser());
    expect(await alone.page.locator("svg").textContent()).toMatch(
      /Requests a second.*Time \(s\).*crash server-2.*burst/s,
    );
    expect([await alone.page.locator("parsererror").count(), alone.trouble]).toEqual([0, []]);
  });

  it("a comparison's report has its sweep, with error bars", async () => {
    const out = scratchFolder();
    await compare(SCENARIO, {
      out,
      seeds: 2,
      jobs: 1,
      vary: { "clients.policy": ["lor", "c3"], "workload.load": [0.1, 0.2] },
    });
    const page = await expectSoundReport(out, [
      "p99 latency (ms) by load",
      "Difference from lor, seed by seed",
      "Load of each server",
    ]);
    const points = await page
      .locator("figure", { hasText: "by load" })
      .locator("svg:visible .series title")
      .allTextContents();
    expect(points).toEqual(Array(4).fill(expect.stringMatching(/^(lor|c3): [\d.]+ \([\d.]+ to [\d.,]+\)$/)));

    await page.setViewportSize({ width: 390, height: 800 });
    const firstRow = await page.$eval("section:has(h2:text-is('Ranking')) .scroll", (box) => {
      box.scrollLeft = box.scrollWidth;
      const cell = box.querySelector("td");
      const names = [...cell.childNodes]
        .filter((node) => node.checkVisibility?.() ?? true)
        .map((node) => node.textContent)
        .join("\n");
      return { hasScrolled: box.scrollLeft > 0, left: Math.round(cell.getBoundingClientRect().left), names };
    });
    expect(firstRow).toEqual({
      hasScrolled: true,
      left: 12,
      names: expect.stringMatching(/^0.1\n(lor|c3)\n(baseline|better|worse|unclear|no .*)$/),
    });
  });

  it("a study's report has a chart for each claim", async () => {
    const study = {
      title: NAME,
      scenario: "a.yaml",
      seeds: 2,
      experiments: [{ name: "main", title: NAME, vary: { "clients.policy": ["lor", "c3"] } }],
      claims: [{ says: NAME, experiment: "main", that: "c3 / lor < 2" }],
    };
    const cwd = scratchFolder({ "a.yaml": JSON.stringify(SCENARIO), "study.yaml": JSON.stringify(study) });
    await cli(["reproduce", "study.yaml", "--jobs", "1", "--out", "out"], { cwd });
    await expectSoundReport(join(cwd, "out"), [`Claim 1: ${NAME}`]);
  });

  it("a run that measured nothing still has a clean report", async () => {
    const out = scratchFolder();
    await run({ duration: "1ms", runtime: { clock: "virtual" }, workload: { rate: "4/h" } }, { out });
    const { trouble } = await openPage(join(out, "report.html"));
    expect([trouble, /NaN|undefined|Infinity/.test(readFileSync(join(out, "report.html"), "utf8"))]).toEqual([
      [],
      false,
    ]);
  });
});

it("a report stays small however long the timeline and large the cluster", async () => {
  const out = scratchFolder();
  const faults = Array.from({ length: 500 }, (_, index) => ({
    at: `${index * 10}ms`,
    crash: `server-${index + 1}`,
    for: "1s",
  }));
  await run(
    {
      duration: "10s",
      sample: "2ms",
      runtime: { clock: "virtual" },
      servers: { count: 600 },
      workload: { rate: "1000/s" },
      faults,
    },
    { out },
  );
  expect(statSync(join(out, "report.html")).size).toBeLessThan(1e6);
});
