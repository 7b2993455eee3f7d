import { colourOf, FONT_SIZE, GRID, INK, MUTED, PAPER, WIDTHS } from "./charts/frame.js";
import { darkShadeOf, SHADES, shadeOf } from "./charts/heat-map.js";

const TEXT_PX_MIN = 11;
/** The wide layout of a chart is shown only where it need not shrink its text below the least size. */
const WIDE_PX_MIN = Math.ceil((WIDTHS.wide * TEXT_PX_MIN) / FONT_SIZE) + 1;

/** A chart's colours are attributes, so that a downloaded one is always light. In dark mode, the page overrides these. */
const DARK_CHART_COLOURS: ReadonlyArray<readonly [light: string, dark: string]> = [
  [PAPER, "var(--paper)"],
  [INK, "var(--ink)"],
  [MUTED, "var(--muted)"],
  [GRID, "var(--grid)"],
  [colourOf(0), "#2386c8"],
  [colourOf(6), "#f0f3f6"],
  [colourOf(8), "#a98be0"],
  [colourOf(11), "#d6336c"],
  ...Array.from({ length: SHADES + 1 }, (_, shade) => [shadeOf(shade), darkShadeOf(shade)] as const),
];

const darkCharts = DARK_CHART_COLOURS.flatMap(([light, dark]) =>
  ["fill", "stroke"].map((paint) => `figure [${paint}="${light}"] { ${paint}: ${dark} }`),
).join(" ");

/** The style sheet of every report. */
export const STYLE = `
:root { color-scheme: light dark; --paper: ${PAPER}; --ink: ${INK}; --muted: ${MUTED}; --grid: ${GRID}; --rule: #d1d9e0; --link: #0969a2; --panel: #f3f5f7;
  --alert: #fdf1e8; --good: #dcecf7; --good-ink: #04517d; --bad: #fbe3d2; --bad-ink: #8f3c00 }
body { margin: 0 auto; padding: 24px; max-width: 1168px; background: var(--paper); color: var(--ink); font: 15px/1.5 system-ui, Helvetica, Arial, sans-serif }
h1 { margin: 0; font-size: 28px } h2 { margin: 40px 0 8px; padding-top: 12px; border-top: 1px solid var(--rule); font-size: 20px } h3 { margin: 24px 0 4px; font-size: 16px }
h1, h2, h3, p, li, td { overflow-wrap: anywhere } p, ul { max-width: 860px; margin: 8px 0 } a { color: var(--link) }
nav a { margin-right: 16px; display: inline-block } .muted, footer { color: var(--muted) } footer { margin-top: 40px; font-size: 13px }
.tiles { display: flex; flex-wrap: wrap; gap: 12px; margin: 16px 0 } .tiles div { flex: 1 1 auto; min-width: 72px; padding: 10px 14px; border: 1px solid var(--rule); border-radius: 6px; color: var(--muted); font-size: 13px }
.tiles b { display: block; color: var(--ink); font-size: 22px; white-space: nowrap }
.alert { max-width: none; padding: 8px 14px; border-left: 4px solid #d55e00; background: var(--alert); white-space: pre-line }
.wrong { margin: 12px 0 } .wrong h2 { margin: 0; padding: 0; border: 0; font-size: 17px } .wrong ul { max-width: none; margin: 4px 0; padding: 0; list-style: none } .wrong li { margin: 4px 0 }
.wrong .bad { outline: 1px solid var(--bad-ink); outline-offset: -1px } .tiles .amiss { border-color: #d55e00; background: var(--alert) }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, ${WIDE_PX_MIN}px), 1fr)); gap: 16px; margin: 12px 0; align-items: start }
figure { margin: 0; break-inside: avoid; container-type: inline-size } figure svg { display: block; width: 100%; max-width: 640px; height: auto } figure .narrow { display: none; max-width: 420px }
@container (width < ${WIDE_PX_MIN}px) { figure .wide { display: none } figure .narrow { display: block } }
button { margin-left: 12px; padding: 2px 8px; border: 1px solid var(--rule); border-radius: 4px; background: none; color: var(--muted); font: inherit; font-size: 12px; cursor: pointer }
.scroll { overflow-x: auto } table { margin: 12px 0; border-spacing: 0; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 4px 18px 4px 0; border-bottom: 1px solid var(--grid); text-align: right; vertical-align: top; white-space: nowrap } th { color: var(--muted); font-weight: 600 }
.words { text-align: left } td.words a { display: inline-block; min-width: 14em } td.words { min-width: 5em; max-width: 520px; white-space: normal; overflow-wrap: normal }
.pinned { position: sticky; left: 0; background: var(--paper) } .joined { display: none }
.good, .bad, .unsure { padding: 1px 8px; border-radius: 10px; font-size: 13px; font-weight: 600; white-space: nowrap }
.verdict span { display: inline-block; max-width: 320px; width: max-content; white-space: normal }
.good { background: var(--good); color: var(--good-ink) } .bad { background: var(--bad); color: var(--bad-ink) } .unsure { background: var(--panel); color: var(--muted) }
pre { padding: 12px; background: var(--panel); overflow-x: auto; font-size: 13px } summary { margin: 8px 0; cursor: pointer; color: var(--link) }
@media (max-width: 600px) {
  body { padding: 12px } th, td { padding: 4px 6px } th { white-space: normal; vertical-align: bottom } .name, .verdict { display: none }
  th.pinned, td.pinned { max-width: 45vw; padding-left: 0; border-right: 1px solid var(--grid); white-space: normal; overflow-wrap: break-word }
  th.alone, td.alone { max-width: none; border-right: 0 }
  td.words a { min-width: 34vw } .joined { display: block } .joined span { display: inline-block; white-space: normal }
}
@media screen and (prefers-color-scheme: dark) {
  :root { --paper: #0f1318; --ink: #e6eaef; --muted: #9da7b3; --grid: #2a313a; --rule: #3a434e; --link: #6cb8ec; --panel: #1c222a;
    --alert: #33200f; --good: #12344d; --good-ink: #a9d7f7; --bad: #47240b; --bad-ink: #ffc199 }
  ${darkCharts}
}
@media print { button, nav { display: none } }
`;
