// Letters of any script, and the punctuation that is plain text to sh, cmd and PowerShell. A comma is not: PowerShell
// makes a list of it, which npm's launcher passes on with spaces.
const BARE = String.raw`\p{L}\p{M}\p{N}_./:=+\-`;
const BARE_WORD = new RegExp(`^(?!=)[${BARE}]+$`, "u");
const BARE_START = new RegExp(`^[${BARE}]`, "u");
const RUN_TO_QUOTE = new RegExp(`[^${BARE}]+`, "gu");
/** What one of the three shells acts on even between double quotes. A batch file, such as npx.cmd, may lose the quotes. */
const ACTIVE_IN_QUOTES = /["“”„`\\$!%&^|<>\p{Cc}]/u;
/** No quoting keeps these as text in every shell on Windows. `$` and `!` are text only just before a closing quote. */
const UNQUOTABLE = /["“”„`\p{Cc}]|[$!](?=.)/gsu;

/** Whether `quoteForShell` gives the word in a form that every shell, and npm's launchers, take on any system. */
export function isPortable(word: string): boolean {
  return !ACTIVE_IN_QUOTES.test(withSlashes(word));
}

/** Writes a path, a URL or a setting so that the shells of this system pass it on as one argument, and act on none of it. */
export function quoteForShell(text: string): string {
  const word = withSlashes(text);
  if (BARE_WORD.test(word)) return word;
  if (isPortable(word)) return `"${word}"`;
  return process.platform === "win32" ? quoteForWindows(word) : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Windows takes either separator, and a backslash is an escape in Git Bash, and before a quote in all its shells. */
function withSlashes(word: string): string {
  return process.platform === "win32" ? word.replaceAll("\\", "/") : word;
}

/**
 * Quotes each run of punctuation by itself, which breaks up `$name` and `%name%`. PowerShell joins such parts only if
 * the first is bare, so a relative path may gain `./`. What cannot be quoted becomes `?`, which no file's name holds.
 */
function quoteForWindows(word: string): string {
  return (BARE_START.test(word) ? word : `./${word}`).replace(
    RUN_TO_QUOTE,
    (run) => `"${run.replace(UNQUOTABLE, "?")}"`,
  );
}
