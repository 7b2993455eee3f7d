import { printable } from "../../base/problems.js";

/** Prints one line on standard error, with its control characters escaped, since it may hold a user's text. */
export function log(line: string): void {
  console.error(printable(line));
}
