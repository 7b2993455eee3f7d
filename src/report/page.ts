import { createHash } from "node:crypto";
import { packageVersion } from "../base/package-root.js";
import { slug, toYaml } from "../run/files/folder.js";
import type { Chart } from "./charts/frame.js";
import { type Content, html, Markup } from "./markup.js";
import { STYLE } from "./style.js";

const SCRIPT = `
document.addEventListener("click", ({ target }) => {
  if (!target.matches("button[data-file]")) return;
  const svg = new XMLSerializer().serializeToString(target.closest("figure").querySelector("svg.wide"));
  const href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: target.dataset.file }).click();
});
`;

/** The Content Security Policy lets the page run its own script and load nothing, whatever text ends up in it. */
const POLICY = `default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${createHash("sha256").update(SCRIPT).digest("base64")}'`;

export interface Section {
  readonly heading: string;
  readonly body: Content;
}

/** A whole report, in one file. */
export function page(title: string, lead: Content, sections: ReadonlyArray<Section | false>): string {
  const shown = sections.filter((section) => section !== false);
  return html`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${POLICY}">
    <meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
    <title>${title}</title><style>${new Markup(STYLE)}</style></head>
    <body><h1>${title}</h1>${lead}
    <nav>${shown.map(({ heading }, index) => html`<a href="#part-${index + 1}">${heading}</a>`)}</nav>
    ${shown.map(({ heading, body }, index) => html`<section id="part-${index + 1}"><h2>${heading}</h2>${body}</section>`)}
    <footer>Made by Tailrace ${packageVersion()}. Times are scenario time.</footer>
    <script>${new Markup(SCRIPT)}</script></body></html>`.text;
}

export function charts(...all: ReadonlyArray<Chart | false | undefined>): Markup {
  const figures = all.map(
    (chart) =>
      chart &&
      html`<figure>${chart.svg}${chart.narrowSvg}<button type="button" data-file="${slug(chart.title)}.svg">Download SVG</button></figure>`,
  );
  return html`<div class="charts">${figures}</div>`;
}

/** The wide charts that `charts` put in a report, by the names of their files. A title that recurs gets a number. */
export function chartsIn(report: string): Map<string, string> {
  const files = new Map<string, string>();
  // A user's text cannot match, because its angle brackets and quotes are escaped.
  for (const [, svg = "", title = ""] of report.matchAll(/<figure>(<svg .*?<\/svg>).*? data-file="([^"]*)\.svg"/gs)) {
    let name = `${title.toLowerCase()}.svg`;
    for (let copy = 2; files.has(name); copy++) name = `${title.toLowerCase()}-${copy}.svg`;
    files.set(name, svg);
  }
  return files;
}

/**
 * Columns are aligned right, as numbers, except for those whose indexes are in `textColumns`. The first text column, and
 * any that directly follow it, name the rows. On a narrow screen they share one cell with the row's badges, and that cell
 * stays in view as the rest scrolls.
 */
export function table(header: readonly string[], rows: ReadonlyArray<readonly Content[]>, textColumns = [0]): Markup {
  const first = Math.min(...textColumns);
  const isName = (column: number): boolean =>
    textColumns.includes(column) && rows.every((row) => typeof row[column] === "string");
  const namesEnd = header.findIndex((_, column) => column > first && !isName(column));
  const hasBadges = header.map((_, column) => rows.some((row) => row[column] instanceof Badge));
  const attributesOf = (column: number): Content => {
    if (hasBadges[column]) return html` class="words verdict"`;
    if (!textColumns.includes(column)) return null;
    if (column > first) return html` class="words${column < namesEnd && " name"}"`;
    const isAlone = namesEnd > 0 && hasBadges.slice(namesEnd).every(Boolean);
    return html` class="words pinned${isAlone && " alone"}"`;
  };
  const cellOf = (tag: "th" | "td", row: readonly Content[], column: number): Markup => {
    const names = column === first ? row.slice(first + 1, Math.max(namesEnd, first + 1)) : [];
    const badges = column === first && tag === "td" ? row.filter((cell, other) => hasBadges[other] && cell) : [];
    const joined = [...names, ...badges].map((cell) => html`<div class="joined">${cell}</div>`);
    return html`<${tag}${attributesOf(column)}>${row[column]}${joined}</${tag}>`;
  };
  return html`<div class="scroll"><table><thead><tr>${header.map((_, column) => cellOf("th", header, column))}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map((_, column) => cellOf("td", row, column))}</tr>`)}</tbody></table></div>`;
}

export function paragraphs(lines: readonly string[], kind: "plain" | "muted" | "alert" = "plain"): Content {
  const shown = lines.filter(Boolean);
  // Alerts share one box.
  return (kind === "alert" && shown.length > 0 ? [shown.join("\n")] : shown).map(
    (line) => html`<p class="${kind}">${line}</p>`,
  );
}

export function folded(summary: string, body: Content): Markup {
  return html`<details><summary>${summary}</summary>${body}</details>`;
}

export function yamlBlock(value: unknown): Markup {
  return html`<pre>${toYaml(value)}</pre>`;
}

const TONES: Readonly<Record<string, "good" | "bad">> = {
  met: "good",
  better: "good",
  holds: "good",
  failed: "bad",
  worse: "bad",
  invalid: "bad",
  "does not hold": "bad",
};

class Badge extends Markup {}

export function badge(
  verdict: string,
  tone: "good" | "bad" | "unsure" = TONES[verdict.replace(/:.*/, "")] ?? "unsure",
): Markup {
  return new Badge(html`<span class="${tone}">${verdict}</span>`.text);
}
