import { existsSync, realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { packageFile } from "./package-root.js";
import { isPortable, quoteForShell } from "./shell-words.js";

const INSTALLED_SCRIPT = "node_modules/tailrace/bin/tailrace.js";

/** A `tailrace` command with these arguments, written so that it runs when pasted into a shell in the working folder. */
export function pasteableCommand(...args: string[]): string {
  const script = fileURLToPath(packageFile("bin/tailrace.js"));
  // On Windows npm's launchers are scripts, which may expand their arguments a second time.
  const mayUseLauncher = process.platform !== "win32" || args.every(isPortable);
  const program = (mayUseLauncher ? launcherOf(script) : undefined) ?? ["node", script];
  return [...program, ...args].map(quoteForShell).join(" ");
}

/** The words that start this copy of the package, if it is installed. Otherwise `npx` would look in the registry. */
function launcherOf(script: string): string[] | undefined {
  const isScript = (path: string): boolean => existsSync(path) && realpathSync(path) === script;
  if (["bin/tailrace.js", "node_modules/.bin/tailrace", INSTALLED_SCRIPT].some(isScript)) return ["npx", "tailrace"];
  // npm adds node_modules/.bin to the PATH of the programs that it starts, but the user's shell does not have it.
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => !folder.includes("node_modules"));
  // A global install puts a link on the path, or on Windows a launcher with the package beside it.
  const isGlobalIn = (folder: string): boolean =>
    isScript(join(folder, existsSync(join(folder, "tailrace.cmd")) ? INSTALLED_SCRIPT : "tailrace"));
  return folders.some(isGlobalIn) ? ["tailrace"] : undefined;
}
