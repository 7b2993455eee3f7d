import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { pasteableCommand } from "../../src/base/pasteable-command.js";
import { ROOT, SCRIPT, scratchFolder } from "../support/cli.js";

function commandIn(cwd, path, ...args) {
  const before = process.cwd();
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("PATH", path);
  process.chdir(cwd);
  try {
    return pasteableCommand(...args);
  } finally {
    process.chdir(before);
  }
}

/** A new folder whose subfolder `bin` holds a link to the script, as npm makes when it installs the package. */
function installedIn(bin) {
  const folder = scratchFolder();
  mkdirSync(join(folder, bin), { recursive: true });
  symlinkSync(SCRIPT, join(folder, bin, "tailrace"));
  return folder;
}

it("uses npx in a checkout, and in a project that has installed the package", () => {
  expect(commandIn(ROOT, "", "list")).toBe("npx tailrace list");
  expect(commandIn(installedIn("node_modules/.bin"), "", "list")).toBe("npx tailrace list");
});

it("uses the bare name after a global install", () => {
  expect(commandIn(scratchFolder(), join(installedIn("bin"), "bin"), "list")).toBe("tailrace list");
});

it("names the script if only npm's additions to PATH, or another program of that name, would be found", () => {
  const others = [join(installedIn("node_modules/.bin"), "node_modules/.bin"), scratchFolder({ tailrace: "" })];
  for (const path of others)
    expect(commandIn(scratchFolder(), path, "list")).toMatch(/^node .*bin\/tailrace.js'? list$/);
});

it("quotes arguments so that a shell passes them on unchanged", () => {
  const args = ["my run/scenario.yaml", "it's", "$HOME", "a;b", "*", ""];
  const printed = execFileSync("sh", ["-c", `printf '%s\\n' ${pasteableCommand(...args)}`], { encoding: "utf8" });
  expect(printed.split("\n").slice(-args.length - 1, -1)).toEqual(args);
});
