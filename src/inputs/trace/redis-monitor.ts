import { quote } from "../../base/problems.js";
import { counted, errorAt, listed, noticeOfTitles } from "../messages.js";
import { type Line, readLines } from "../stream/lines.js";
import type { Source } from "../stream/source.js";
import { validateKey } from "./keys.js";
import { recordsOfLines } from "./line-records.js";
import { firstKey, REDIS_COMMANDS } from "./redis-commands.js";
import { nsBetween, parseTimestamp, type Timestamp } from "./timestamps.js";
import type { TraceOptions, TraceReader, TraceRecord } from "./trace.js";

/** A line holds the values that were written, with up to four characters for each byte. */
const LINE_LENGTH_MAX = 16 * 2 ** 20;
const TITLES_MAX = 100;
const SKIPPED_NAMES_MAX = 100;
/** The time, the database and the client. A capture made without redis-cli keeps the protocol's plus sign. */
const PREFIX = /^[ \t]*\+?(\d{1,24}\.\d+) \[(\d+) [^"\n]*\] (?=")/m;
/** What redis-cli prints when a capture starts and ends. */
const CLIENT_OUTPUT = /^\s*(\+?OK|\^C.*|Error: .*|\([\d.]+s\))\s*$/;

export function looksLikeRedisMonitor(startText: string): boolean {
  return PREFIX.test(startText);
}

/** The output of Redis's MONITOR. A command is one request for each key that it acts on. */
export class RedisMonitorReader implements TraceReader {
  readonly format = "redis-monitor";
  readonly batches: AsyncIterable<TraceRecord[]>;
  private readonly commands = new Map(REDIS_COMMANDS);
  private readonly titles: Line[] = [];
  private readonly skippedNames = new Set<string>();
  private skippedCount = 0;
  private origin: Timestamp | undefined;
  private hasCommand = false;

  constructor(
    private readonly source: Source,
    private readonly options: TraceOptions,
  ) {
    for (const [name, kind] of Object.entries(options.operations ?? {}))
      this.commands.set(name.toLowerCase(), firstKey(kind));
    this.batches = recordsOfLines(readLines(source, LINE_LENGTH_MAX), (records, line) => this.parseInto(records, line));
  }

  finish(): string[] {
    const { path } = this.source;
    const skipped =
      `Skipped ${counted(this.skippedCount, "command")} with no known key in ${path}: ` +
      `${listed([...this.skippedNames])}. Name one in operations to replay it on its first argument.`;
    return [
      `${path}: each key of a command is one request, and only a write of a whole value has a size.`,
      ...noticeOfTitles(path, this.titles),
      ...(this.skippedCount > 0 ? [skipped] : []),
    ];
  }

  private parseInto(records: TraceRecord[], { text, line }: Line): void {
    const refuse = (message: string): Error => errorAt(this.source.path, line, message);
    const [prefix, time = "", database] = PREFIX.exec(text) ?? [];
    if (prefix === undefined) {
      if (CLIENT_OUTPUT.test(text)) return;
      if (!this.hasCommand && !/^\W*\d+\.\d+ /.test(text) && this.titles.push({ text, line }) <= TITLES_MAX) return;
      throw refuse(`${quote(text)} is not a line of MONITOR, such as 1700000000.000000 [0 10.0.0.1:5000] "GET" "a".`);
    }
    this.hasCommand = true;
    const [name, ...args] = argumentsOf(text.trimEnd(), prefix.length) ?? [];
    if (name === undefined) throw refuse("the command is cut short, or has text outside its quotes. Remove the line.");
    const accesses = this.commands.get(name.toLowerCase())?.(args);
    if (accesses === undefined) {
      this.skippedCount++;
      if (this.skippedNames.size < SKIPPED_NAMES_MAX) this.skippedNames.add(name.toUpperCase());
      return;
    }
    const timestamp = parseTimestamp(time) as Timestamp;
    this.origin ??= timestamp;
    const timeNs = nsBetween(this.origin, timestamp, this.options.timeUnit ?? "s");
    for (const { kind, key: escaped, value } of accesses) {
      if (escaped === undefined) throw refuse(`${quote(name)} has no key. Complete or remove the line.`);
      // MONITOR escapes every quote in a key, so neither quoted form below can equal another key.
      const key = database === "0" ? escaped || '""' : `${database}"${escaped}"`;
      const problem = validateKey(key);
      if (problem !== undefined) throw refuse(problem);
      const sizeBytes = value === undefined ? Number.NaN : byteCountOf(value);
      records.push({ place: line, timeNs, key, sizeBytes, kind: this.options.everyRowReads ? "read" : kind, count: 1 });
    }
  }
}

/** The quoted strings from `start` on, still escaped. Undefined if the text holds anything else. */
function argumentsOf(text: string, start: number): string[] | undefined {
  const args: string[] = [];
  for (let open = start; text[open] === '"'; ) {
    let close = open + 1;
    while (close < text.length && text[close] !== '"') close += text[close] === "\\" ? 2 : 1;
    args.push(text.slice(open + 1, close));
    if (close === text.length - 1) return args;
    if (text[close + 1] !== " ") break;
    open = close + 2;
  }
  return undefined;
}

/** An escape such as `\n` or `\xe9` stands for one byte. */
function byteCountOf(escaped: string): number {
  let count = 0;
  for (let at = 0; at < escaped.length; count++) at += escaped[at] !== "\\" ? 1 : escaped[at + 1] === "x" ? 4 : 2;
  return count;
}
