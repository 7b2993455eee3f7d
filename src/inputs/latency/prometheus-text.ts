/** A metric's name and labels, as in `wal_fsync_seconds_bucket{le="0.002"}`. The labels' values stay escaped. */
export interface Series {
  readonly name: string;
  readonly labels: Map<string, string>;
}

const NAME = /^\s*([a-zA-Z_:][\w:]*)?\s*/;
const LABEL = /\s*(\w+)\s*=\s*"((?:[^"\\]|\\.)*)"\s*,?/y;

/** Reads a series from the start of a line, or of a selector. Undefined if its labels are malformed. */
export function parseSeries(text: string): (Series & { rest: string }) | undefined {
  const [start, name = ""] = NAME.exec(text) as RegExpExecArray;
  const labels = new Map<string, string>();
  if (text[start.length] !== "{") return { name, labels, rest: text.slice(start.length).trim() };
  let end = start.length + 1;
  LABEL.lastIndex = end;
  for (let match = LABEL.exec(text); match !== null; match = LABEL.exec(text)) {
    labels.set(match[1] as string, match[2] as string);
    end = LABEL.lastIndex;
  }
  const rest = text.slice(end).trim();
  return rest[0] === "}" ? { name, labels, rest: rest.slice(1).trim() } : undefined;
}

/** The same for the same labels in any order. */
export function labelsText({ labels }: Series): string {
  const pairs = [...labels].map(([name, value]) => `${name}="${value}"`);
  return `{${pairs.sort().join()}}`;
}
