import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { initCommand } from "../src/apps/cli/commands/init.js";
import { loadWithFlags, overridesOf } from "../src/apps/cli/scenario-overrides.js";
import { specifyComparison } from "../src/experiment/comparison-spec.js";
import { parseAxis, planGrid } from "../src/experiment/grid.js";
import { searchRequestOf } from "../src/experiment/search/plan.js";
import { SearchSpace } from "../src/experiment/search/space.js";
import { loadStudy } from "../src/experiment/study/load.js";
import { cli, ROOT, scratchFolder } from "./support/cli.js";

const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));

/** The guides whose commands are really run, and what each must print. */
const ANSWERS = {
  "docs/guides/matching-a-dashboard.md": /The fit is good.*least .* is servers.count=\d+.*holds under all \d models/s,
  "docs/guides/sizing-for-zone-loss.md": /least .* is servers.count=\d+.*most .* is workload.rate=\d+\/s/s,
  "docs/guides/choosing-a-hedge-delay.md": /best setting .* is clients.hedge.after=[\d.]+ms.*as written: /s,
  "docs/guides/planning-a-rolling-restart.md": /least .* is faults.0.gap=[\d.]+ms.\nThe next value/,
  "docs/guides/an-slo-in-ci.md": /Against last-week.*is unchanged.*Chart: charts/s,
};
const QUICKER = {
  fit: ["--requests", "5000"],
  search: ["--seeds", "1", "--jobs", "1"],
  compare: ["--seeds", "1", "--jobs", "1"],
};

/** The lines of a page's shell blocks that call Tailrace or copy a file for it. */
function commandsOn(page) {
  return [...readFileSync(join(ROOT, page), "utf8").matchAll(/```sh\n(.*?)```/gs)]
    .flatMap(([, block]) => block.split("\n"))
    .map((line) => line.trim())
    .filter((line) => /^(npx |tailrace |cp )/.test(line));
}

/** A real shell splits the line, so that a mistake in its quoting shows. */
const wordsOf = (line) =>
  execFileSync("sh", ["-c", `printf '%s\\0' ${line}`], { encoding: "utf8" })
    .split("\0")
    .slice(0, -1);

const helpTexts = new Map();

function helpOf(command) {
  if (!helpTexts.has(command)) {
    const args = [join(ROOT, "bin/tailrace.js"), "help", command];
    helpTexts.set(command, execFileSync(process.execPath, args, { encoding: "utf8" }));
  }
  return helpTexts.get(command);
}

/** Throws on a flag that the command's help does not list, and on one that lacks its value. */
function parseFlags(command, args) {
  const options = [...helpOf(command).matchAll(/^ {2}--([\w-]+)( <)?/gm)].map(([, name, takesValue]) => [
    name,
    {
      type: takesValue ? "string" : "boolean",
      multiple: ["set", "vary", "label", "expect", "least", "most", "over", "to", "metric"].includes(name),
    },
  ]);
  return parseArgs({ args, options: Object.fromEntries(options), allowPositionals: true });
}

/** Does all that the command would do before its first run, and makes the files that later commands read. */
async function checkCommand(line) {
  const [program, ...words] = wordsOf(line);
  if (program === "cp") return void execFileSync("cp", words);
  const [name, command, ...args] = words;
  expect([program, name], "only npx finds the command without a global install").toEqual(["npx", "tailrace"]);
  const { values: flags, positionals } = parseFlags(command, args);
  const [file = "cluster.yaml"] = positionals;
  if (command !== "fault") expect(positionals.length).toBeLessThanOrEqual(1);

  if (command === "run" || command === "check") await loadWithFlags(file, flags);
  if (command === "compare") {
    const axes = (flags.vary ?? []).map(parseAxis);
    const grid = await planGrid({
      file,
      text: readFileSync(file, "utf8"),
      overrides: overridesOf(flags),
      axes,
      seeds: 1,
    });
    specifyComparison(grid, flags.metric, flags.baseline);
  }
  if (command === "search") {
    const source = { file, text: readFileSync(file, "utf8"), overrides: overridesOf(flags) };
    await SearchSpace.open(searchRequestOf(source, { ...flags, metric: flags.metric?.[0], seeds: 1, precision: 0.02 }));
  }
  if (command === "fit")
    for (const path of [...positionals, ...(flags.to ?? [])]) expect(existsSync(path), path).toBe(true);
  if (command === "reproduce") await loadStudy(file, { full: flags.full ?? false, overrides: overridesOf(flags) });
  if (command === "bound") expect(existsSync(file), file).toBe(true);
  if (command === "fault") expect(helpOf("fault").split(/\W+/)).toContain(positionals[0]);
  // The working folder of these tests has had its plain `init` already.
  if (command === "init" && args.length > 0) initCommand(file, flags);
  if (flags["requests-csv"]) writeFileSync(flags["requests-csv"], "");
}

// .ci/windows.js gives the same commands to the real shells.
it.each(PAGES.filter((page) => commandsOn(page).length > 0))("the commands in %s suit cmd and PowerShell", (page) => {
  const isPortable = (line) => /^[\w ./:=+%-]+$/.test(line.replace(/(?<= )"[^"$`\\!]*"(?= |$)/g, ""));
  expect(commandsOn(page).filter((line) => !isPortable(line))).toEqual([]);
});

beforeEach(() => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  const before = process.cwd();
  process.chdir(scratchFolder());
  onTestFinished(() => {
    process.chdir(before);
    log.mockRestore();
  });
});

describe("in a folder that init has set up", () => {
  beforeEach(() => void initCommand("cluster.yaml", {}));

  const checked = PAGES.filter((page) => commandsOn(page).length > 0 && !Object.hasOwn(ANSWERS, page));
  it.each(checked)("the commands in %s are valid", async (page) => {
    for (const line of commandsOn(page)) await expect(checkCommand(line), line).resolves.toBeUndefined();
  });

  it.each(Object.keys(ANSWERS))("the commands in %s lead to an answer", async (page) => {
    let printed = "";
    for (const line of commandsOn(page)) {
      const args = wordsOf(line).slice(2);
      const { code, stdout, stderr } = await cli([...args, ...(QUICKER[args[0]] ?? [])], { cwd: process.cwd() });
      expect(code, `${line}\n${stdout}${stderr}`).toBe(0);
      printed += stdout;
    }
    expect(printed).toMatch(ANSWERS[page]);
  });

  it.each([
    "tailrace run",
    "npx tailrace run --no-such-flag",
    "npx tailrace run scenarios/missing.yaml",
    "npx tailrace run --set workload.mix={ read: 1 }",
    "npx tailrace compare --vary clients.policy=lor,./missing.ts",
    "npx tailrace compare --vary seed=1,2 --metric latencyMs.p42",
  ])("the check refuses `%s`", async (line) => {
    await expect(checkCommand(line)).rejects.toThrow();
  });
});

describe("init", () => {
  it("copies every sample file, but keeps those that are already there", () => {
    mkdirSync("scenarios");
    writeFileSync("scenarios/chaos.yaml", "mine");
    initCommand("cluster.yaml", {});
    for (const folder of ["scenarios", "examples"]) {
      const filesIn = (path) => readdirSync(path, { recursive: true }).sort();
      expect(filesIn(folder)).toEqual(filesIn(join(ROOT, folder)));
    }
    expect(readFileSync("scenarios/chaos.yaml", "utf8")).toBe("mine");
  });

  it("writes only the scenario when it is given another name", () => {
    initCommand("mine.yaml", {});
    expect(readdirSync(".")).toEqual(["mine.yaml"]);
  });

  it("copies nothing when the scenario exists", () => {
    writeFileSync("cluster.yaml", "mine");
    expect(() => initCommand("cluster.yaml", {})).toThrow(/already exists/);
    expect(readdirSync(".")).toEqual(["cluster.yaml"]);
  });

  it("warns, and still succeeds, when a file has the name of a sample folder", () => {
    const warn = vi.spyOn(console, "error").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    writeFileSync("scenarios", "mine");
    expect(initCommand("cluster.yaml", {})).toBe(0);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining("could not be copied to scenarios/"));
    expect(readdirSync(".").sort()).toEqual(["cluster.yaml", "examples", "scenarios"]);
  });
});
