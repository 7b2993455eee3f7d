import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";

const onPath = process.env.PATH.split(delimiter).flatMap((folder) =>
  ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)),
);
const executablePath = process.env.TAILRACE_CHROMIUM ?? onPath.find((path) => existsSync(path));
export const NO_BROWSER = executablePath === undefined;
if (NO_BROWSER) console.warn("Skipping the tests in a browser: Chromium is not on the path, or in TAILRACE_CHROMIUM.");

/** It is closed when the test ends. */
export async function openBrowser() {
  const args = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  return browser;
}

/** Opens a file, and lists in `trouble` every error, dialog and request for anything else. */
export async function openPage(file, openedBrowser = undefined) {
  const browser = openedBrowser ?? (await openBrowser());
  const page = await browser.newPage({ offline: true });
  const url = pathToFileURL(file).href;
  const trouble = [];
  page.on("console", (message) => trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("dialog", (dialog) => trouble.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url() === url || trouble.push(request.url()));
  await page.goto(url);
  return { page, trouble };
}

/** For each chart as it is shown: its title, whether its data took up room, its least text, and any text that spills out. */
export function chartsOn(page) {
  return page.$$eval("figure svg:visible", (all) =>
    all.map((svg) => {
      const frame = svg.getBoundingClientRect();
      const spills = (box) => box.left < frame.left - 1 || box.right > frame.right + 1 || box.bottom > frame.bottom + 1;
      return {
        title: svg.getAttribute("aria-label"),
        isDrawn: [...svg.querySelectorAll(".series")].some((series) => series.getBoundingClientRect().width > 50),
        leastTextPx: Math.min(
          ...[...svg.querySelectorAll("text")].map(
            (text) => Number.parseFloat(getComputedStyle(text).fontSize) * svg.getScreenCTM().a,
          ),
        ),
        spilled: [...svg.querySelectorAll("text")]
          .filter((text) => spills(text.getBoundingClientRect()))
          .map((text) => text.textContent),
      };
    }),
  );
}
