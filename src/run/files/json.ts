import { readFileSync } from "node:fs";
import { messageOf } from "../../base/errors.js";
import { InputError } from "../../base/problems.js";

/** Indented, but with each list of numbers on one line, which keeps series short. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(/\[\n[-+\d.e,\snul]+\]/g, (list) => list.replace(/\s+/g, ""));
}

export function readJson(file: string): unknown {
  try {
    return JSON.parse(readFileSync(file, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    throw new InputError([{ where: file, message: `cannot be read: ${messageOf(error)}.` }]);
  }
}
