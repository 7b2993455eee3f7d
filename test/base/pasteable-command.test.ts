import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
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
    expect(commandIn(scratchFolder(), path, "list")).toMatch(/^node .*bin\/tailrace.js"? list$/);
});

it("quotes arguments so that a shell passes them on unchanged", () => {
  const args = [
    "my run/scenario.yaml",
    "it's",
    "$HOME",
    "a;b",
    "*",
    "",
    "a=b,c",
    "`id`",
    'a"b',
    "a\\",
    "~",
    "né",
    "it's $5",
  ];
  const printed = execFileSync("sh", ["-c", `printf '%s\\n' ${pasteableCommand(...args)}`], { encoding: "utf8" });
  expect(printed.split("\n").slice(-args.length - 1, -1)).toEqual(args);
});

// .ci/windows.js pastes these forms into cmd and PowerShell themselves.
describe("on Windows", () => {
  beforeEach(() => {
    const platform = vi.spyOn(process, "platform", "get").mockReturnValue("win32");
    return () => platform.mockRestore();
  });

  it("finds the package beside npm's launchers, which are not links there", () => {
    const folder = scratchFolder({ tailrace: "", "tailrace.cmd": "" });
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(ROOT, join(folder, "node_modules/tailrace"));
    expect(commandIn(folder, "", "run", "my runs\\a,b")).toBe('npx tailrace run "my runs/a,b"');
    expect(commandIn(scratchFolder(), folder, "run", "C:\\runs\\a")).toBe("tailrace run C:/runs/a");
  });

  it("goes around those launchers with text that they would expand", () => {
    expect(commandIn(ROOT, "", "run", "R&D\\%PATH%")).toMatch(/^node .* run R"&"D\/"%"PATH"%"$/);
  });
});
