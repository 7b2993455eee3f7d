import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";

/** Builds a commit of this repository with its own dependencies, and returns the folder that it is in. */
export function buildRelease(commit, scratchFolder) {
  const folder = join(scratchFolder, commit);
  mkdirSync(folder);
  const archive = execFileSync("git", ["archive", commit], { maxBuffer: 2 ** 30 });
  execFileSync("tar", ["-x", "-C", folder], { input: archive });
  // The package's `prepare` script builds it.
  execFileSync("npm", ["ci", "--prefer-offline", "--no-audit", "--no-fund"], { cwd: folder, stdio: "pipe" });
  return folder;
}
