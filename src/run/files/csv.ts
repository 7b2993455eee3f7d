import { stringify } from "csv-stringify/sync";

export type Row = ReadonlyArray<string | number | boolean | null | undefined>;

/** A spreadsheet would run text that begins like a formula. An apostrophe keeps it text, and numbers need none. */
function asText(text: string): string {
  return /^(\s*[=+\-@＝＋－＠]|[\t\r])/.test(text) ? `'${text}` : text;
}

export function toCsv(rows: readonly Row[]): string {
  // A spreadsheet set to split at semicolons or tabs would otherwise start a new cell inside the text.
  return stringify(rows as unknown[][], { cast: { string: asText, boolean: String }, quoted_match: /[;\t]/ });
}
