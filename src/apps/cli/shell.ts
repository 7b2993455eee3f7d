import { join } from "node:path";
import { FILES } from "../../run/files/folder.js";

/** As one word of a command that the user may paste. */
export function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

export function replayCommand(folder: string): string {
  return `tailrace run ${shellWord(join(folder, FILES.scenario))}`;
}
