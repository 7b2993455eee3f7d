import { lstatSync, mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as z from "zod";

// Each live run keeps a private file with its address and token, so that `tailrace fault` can find it.

const entrySchema = z.object({ name: z.string(), url: z.url(), token: z.string(), link: z.string() });
export type RegisteredRun = z.output<typeof entrySchema>;

function folderOfUser(): string {
  return join(tmpdir(), `tailrace-live-${process.getuid?.() ?? "user"}`);
}

/** Another user could have created the folder first. Windows has no file modes, but its temporary folder is private. */
function isPrivate(folder: string): boolean {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return false;
  return process.getuid === undefined || (stats.uid === process.getuid() && (stats.mode & 0o077) === 0);
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Lists the files of running processes, and deletes those that killed runs left behind. */
function liveFiles(): string[] {
  const folder = folderOfUser();
  return (isPrivate(folder) ? readdirSync(folder) : []).flatMap((name) => {
    if (!/^[1-9]\d*\.json$/.test(name)) return [];
    if (isAlive(Number.parseInt(name, 10))) return [join(folder, name)];
    rmSync(join(folder, name), { force: true });
    return [];
  });
}

/** Returns the file. Throws if it cannot be kept from other users. */
export function registerRun(entry: RegisteredRun): string {
  const folder = folderOfUser();
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (!isPrivate(folder)) throw new Error(`${folder} is not private to this user`);
  const file = join(folder, `${process.pid}.json`);
  writeFileSync(file, `${JSON.stringify(entry, null, 2)}\n`, { mode: 0o600 });
  return file;
}

export function unregisterRun(file: string): void {
  try {
    rmSync(file, { force: true });
    if (liveFiles().length === 0) rmdirSync(folderOfUser());
  } catch {
    // Another run has just registered, or has already removed the folder.
  }
}

/** An entry may still be stale, because process ids are reused. Only a request to its address can tell. */
export function registeredRuns(): RegisteredRun[] {
  return liveFiles().flatMap((file) => {
    try {
      return [entrySchema.parse(JSON.parse(readFileSync(file, "utf8")))];
    } catch {
      return [];
    }
  });
}
