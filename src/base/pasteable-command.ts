import { existsSync, realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { packageFile } from "./package-root.js";

/** A `tailrace` command with these arguments, written so that it runs when pasted into a shell in the working folder. */
export function pasteableCommand(...args: string[]): string {
  return [...launcher(), ...args].map(quoteForShell).join(" ");
}

/** The words that start this copy of the package. Where it is not installed, `npx` would look in the registry. */
function launcher(): string[] {
  const script = fileURLToPath(packageFile("bin/tailrace.js"));
  const isScript = (path: string): boolean => existsSync(path) && realpathSync(path) === script;
  if (isScript("bin/tailrace.js") || isScript("node_modules/.bin/tailrace")) return ["npx", "tailrace"];
  // npm adds node_modules/.bin to the PATH of the programs that it starts, but the user's shell does not have it.
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => !folder.includes("node_modules"));
  return folders.some((folder) => isScript(join(folder, "tailrace"))) ? ["tailrace"] : ["node", script];
}

function quoteForShell(word: string): string {
  return /^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
