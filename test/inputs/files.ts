import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { InputError } from "../../src/base/problems.js";
import { readTrace, scanTrace } from "../../src/inputs/trace/read.js";
import { scratchFolder } from "../support/cli.js";

export const REFERRER = { where: "--trace" };

export const save = (content) => join(scratchFolder({ input: content }), "input");

/** For property tests, which write one file many times. */
export function saver() {
  const path = save("");
  return (content) => {
    writeFileSync(path, content);
    return path;
  };
}

export async function rowsAt(path, options = {}) {
  const rows = [];
  for await (const batch of readTrace(path, { format: "auto", ...options }, REFERRER)) rows.push(...batch);
  return rows;
}

export const summaryAt = (path, options = {}, limit = {}) =>
  scanTrace(path, { format: "auto", ...options }, REFERRER, limit);
export const rowsOf = (content, options) => rowsAt(save(content), options);
export const summaryOf = (content, options, limit) => summaryAt(save(content), options, limit);

/** The first error message, without the name of the file. */
export async function refusalOf(action) {
  const error = await (async () => action())().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  return error.message.split("\n")[0].replace(/^.*?\/input/, "");
}

export const hasZstd = spawnSync("zstd", ["--version"]).status === 0;
if (!hasZstd) console.warn("Skipping the tests that compress with zstd: install it.");

export const zstd = (input, ...flags) => spawnSync("zstd", ["-c", ...flags], { input, maxBuffer: 2 ** 26 }).stdout;

/** Each entry is a time, an id and a size. */
export function oracleGeneral(entries) {
  const bytes = Buffer.alloc(24 * entries.length);
  for (const [index, [time, id, size]] of entries.entries()) {
    bytes.writeUInt32LE(time, 24 * index);
    bytes.writeBigUInt64LE(BigInt(id), 24 * index + 4);
    bytes.writeUInt32LE(size, 24 * index + 12);
    bytes.writeBigInt64LE(-1n, 24 * index + 16);
  }
  return bytes;
}
