import { createHash } from "node:crypto";
import { packageVersion } from "../base/package-root.js";
import { slug, toYaml } from "../run/files/folder.js";
import type { Chart } from "./charts/frame.js";
import { type Content, html, Markup } from "./markup.js";

const STYLE = `
body { margin: 0 auto; padding: 24px; max-width: 1168px; background: #fff; color: #1b1f24; font: 15px/1.5 system-ui, Helvetica, Arial, sans-serif }
h1 { margin: 0; font-size: 28px } h2 { margin: 40px 0 8px; padding-top: 12px; border-top: 1px solid #d1d9e0; font-size: 20px } h3 { margin: 24px 0 4px; font-size: 16px }
h1, h2, h3, p, li, td { overflow-wrap: anywhere } p, ul { max-width: 860px; margin: 8px 0 } a { color: #0969a2 }
nav a { margin-right: 16px; white-space: nowrap; display: inline-block } .muted, footer { color: #59636e } footer { margin-top: 40px; font-size: 13px }
.tiles { display: flex; flex-wrap: wrap; gap: 12px; margin: 16px 0 } .tiles div { flex: 1 1 100px; padding: 10px 14px; border: 1px solid #d1d9e0; border-radius: 6px; color: #59636e; font-size: 13px }
.tiles b { display: block; color: #1b1f24; font-size: 22px; white-space: nowrap }
.alert { max-width: none; padding: 8px 14px; border-left: 4px solid #d55e00; background: #fdf1e8; white-space: pre-line }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 480px), 1fr)); gap: 16px 32px; margin: 12px 0; align-items: start }
figure { margin: 0; break-inside: avoid } figure svg { display: block; width: 100%; max-width: 640px; height: auto }
button { margin-left: 12px; padding: 2px 8px; border: 1px solid #d1d9e0; border-radius: 4px; background: #fff; color: #59636e; font: inherit; font-size: 12px; cursor: pointer }
.scroll { overflow-x: auto } table { margin: 12px 0; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 4px 18px 4px 0; border-bottom: 1px solid #e4e7eb; text-align: right; vertical-align: top; white-space: nowrap } th { color: #59636e; font-weight: 600 }
.words { text-align: left } td.words a { display: inline-block; min-width: 14em } td.words { min-width: 5em; max-width: 520px; white-space: normal; overflow-wrap: normal }
.good, .bad, .unsure { padding: 1px 8px; border-radius: 10px; font-size: 13px; font-weight: 600; white-space: nowrap }
.good { background: #dcecf7; color: #04517d } .bad { background: #fbe3d2; color: #8f3c00 } .unsure { background: #eceef1; color: #454c54 }
pre { padding: 12px; background: #f6f8fa; overflow-x: auto; font-size: 13px } summary { margin: 8px 0; cursor: pointer; color: #0969a2 }
@media print { button, nav { display: none } }
`;

const SCRIPT = `
document.addEventListener("click", ({ target }) => {
  if (!target.matches("button[data-file]")) return;
  const svg = new XMLSerializer().serializeToString(target.closest("figure").querySelector("svg"));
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
      html`<figure>${chart.svg}<button type="button" data-file="${slug(chart.title)}.svg">Download SVG</button></figure>`,
  );
  return html`<div class="charts">${figures}</div>`;
}

/** Columns are aligned right, as numbers, except for those whose indexes are in `textColumns`. */
export function table(header: readonly string[], rows: ReadonlyArray<readonly Content[]>, textColumns = [0]): Markup {
  const kindOf = (column: number): Content => textColumns.includes(column) && html` class="words"`;
  return html`<div class="scroll"><table><thead><tr>${header.map((name, column) => html`<th${kindOf(column)}>${name}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map((cell, column) => html`<td${kindOf(column)}>${cell}</td>`)}</tr>`)}</tbody></table></div>`;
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
  "does not hold": "bad",
};

export function badge(verdict: string): Markup {
  return html`<span class="${TONES[verdict] ?? "unsure"}">${verdict}</span>`;
}
