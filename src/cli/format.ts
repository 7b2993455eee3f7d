export function formatCount(count: number): string {
  return Math.round(count).toLocaleString("en-US");
}

export function formatNumber(value: number | null): string {
  if (value === null) return "-";
  return value >= 1000 ? formatCount(value) : value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

export function formatSpan(spanMs: number): string {
  if (spanMs < 1000) return `${formatNumber(spanMs)} ms`;
  if (spanMs < 120_000) return `${formatNumber(spanMs / 1000)} s`;
  return spanMs < 7_200_000 ? `${formatNumber(spanMs / 60_000)} min` : `${formatNumber(spanMs / 3_600_000)} h`;
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** The first column is aligned left, and the others as asked. */
export function table(rows: ReadonlyArray<readonly string[]>, align: "left" | "right"): string[] {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string =>
    column === 0 || align === "left" ? cell.padEnd(widths[column] ?? 0) : cell.padStart(widths[column] ?? 0);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
