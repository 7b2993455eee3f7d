// The jobs that a `Pool` can run. Each export is one.
import { parentPort } from "node:worker_threads";
import type { Outcome } from "./outcome.js";
import { type Assignment, makeTrial } from "./trial.js";

const NEWS_PERIOD_MS = 250;

interface Job<Input> {
  readonly ticket: number;
  readonly input: Input;
}

/** A run on the virtual clock. Its news is the share that is done. */
export async function trial({ ticket, input }: Job<Assignment>): Promise<Outcome> {
  let ticker: NodeJS.Timeout | undefined;
  try {
    return await makeTrial(input, {
      onStart(run): void {
        ticker = setInterval(() => parentPort?.postMessage({ ticket, news: run.progress().doneShare }), NEWS_PERIOD_MS);
      },
    });
  } finally {
    clearInterval(ticker);
  }
}
