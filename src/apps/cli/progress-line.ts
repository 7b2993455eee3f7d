import { formatCount, formatNumber, formatSpan } from "../../base/format.js";
import type { SweepProgress } from "../../experiment/progress.js";
import type { Progress } from "../../run/run.js";

const TERMINAL_PERIOD_MS = 250;
const LOG_PERIOD_MS = 2000;
const LOG_PERIOD_MS_MAX = 60_000;

/**
 * Shows progress on standard error until the returned function is called. On a terminal one line is rewritten in place.
 * In a file or a pipe, lines are appended at growing intervals. `describe` may print lines of its own, which stay.
 */
export function showProgress(describe: () => string): () => void {
  const { stderr } = process;
  let startMs = performance.now();
  let lastLine = "";
  const clear = (): void => {
    if (stderr.isTTY) stderr.write("\r\x1b[K");
  };
  const show = (): void => {
    clear();
    const line = describe();
    if (stderr.isTTY) stderr.write(line.slice(0, (stderr.columns || 80) - 1));
    else if (line !== lastLine) stderr.write(`${line}\n`);
    // An unchanged line is not repeated, and the intervals start growing afresh once it changes.
    else startMs = performance.now();
    lastLine = line;
    const logPeriodMs = Math.min(LOG_PERIOD_MS_MAX, Math.max(LOG_PERIOD_MS, (performance.now() - startMs) / 5));
    timer = setTimeout(show, stderr.isTTY ? TERMINAL_PERIOD_MS : logPeriodMs);
  };
  let timer = setTimeout(show, stderr.isTTY ? 0 : LOG_PERIOD_MS);
  return () => {
    clearTimeout(timer);
    clear();
  };
}

export function describeRunProgress({
  phase,
  atMs,
  doneShare,
  ok,
  failed,
  p99Ms,
  pace,
  secondsLeft,
}: Progress): string {
  if (phase === "starting") return "Starting hosts";
  if (phase === "reading back") return "Undoing faults and reading every written key back";
  const running = doneShare === null ? "Running" : `${Math.floor(doneShare * 100)}%`;
  const stage = phase === "draining" ? "Draining" : running;
  const parts = [
    `${stage} at ${formatSpan(atMs)}: ${formatCount(ok)} ok`,
    `${formatCount(failed)} failed`,
    `p99 ${formatNumber(p99Ms)} ms`,
    pace !== null && `pace ${formatNumber(Number(pace.toPrecision(2)))}`,
    phase === "running" && secondsLeft !== null && `${formatSpan(Math.ceil(secondsLeft || 1) * 1000)} left`,
  ];
  return parts.filter(Boolean).join(", ");
}

export function describeSweepProgress({ runs, done, failed, secondsLeft }: SweepProgress): string {
  const parts = [
    `${formatCount(done)} of ${formatCount(runs)} runs done`,
    failed > 0 && `${formatCount(failed)} failed`,
    secondsLeft !== null && `about ${formatSpan(Math.ceil(secondsLeft || 1) * 1000)} left`,
  ];
  return parts.filter(Boolean).join(", ");
}
