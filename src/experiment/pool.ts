import { availableParallelism } from "node:os";
import { Piscina } from "piscina";
import { packageFile } from "../base/package-root.js";
import { workerExecArgv } from "../runtime/engine-tuning.js";
import type * as jobs from "./pool-worker.js";

const WORKER_SCRIPT = packageFile("dist/experiment/pool-worker.js").href;
const YOUNG_GENERATION_MB = 96;
const WATCH_PERIOD_MS = 1000;

type Jobs = typeof jobs;
type InputOf<Name extends keyof Jobs> = Parameters<Jobs[Name]>[0]["input"];

export interface JobOptions<News> {
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((news: News) => void) | undefined;
  /** A job that sends no news for this long is stuck, and is ended. */
  readonly silentSecondsMax?: number;
}

/** Worker threads for finite jobs that keep a core busy. Run no more jobs at once than it has threads. */
export class Pool {
  private readonly piscina: Piscina;
  private readonly listeners = new Map<number, (news: never) => void>();
  private tickets = 0;

  constructor(readonly threads: number = availableParallelism()) {
    const execArgv = workerExecArgv();
    this.piscina = new Piscina({
      filename: WORKER_SCRIPT,
      // No worker ever ends by itself, which in Node 20 can deadlock with the compiler.
      minThreads: threads,
      maxThreads: threads,
      atomics: "disabled",
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
      ...(execArgv === undefined ? {} : { execArgv }),
    });
    // A worker that dies in a job fails that job. One that dies idle is replaced.
    this.piscina.on("error", () => {});
    this.piscina.on("message", ({ ticket, news }) => this.listeners.get(ticket)?.(news as never));
  }

  async run<Name extends keyof Jobs, News>(
    name: Name,
    input: InputOf<Name>,
    { signal, onProgress: onNews, silentSecondsMax = Number.POSITIVE_INFINITY }: JobOptions<News> = {},
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    signal?.throwIfAborted();
    const ticket = ++this.tickets;
    const ending = new AbortController();
    const passOn = (): void => ending.abort(signal?.reason);
    // Counted in ticks, so that a suspended machine is not taken for a stuck job.
    let silentTicks = 0;
    const watchdog = setInterval(() => {
      if (++silentTicks * WATCH_PERIOD_MS < silentSecondsMax * 1000) return;
      ending.abort(new Error(`It made no progress for ${silentSecondsMax} s. Does a plug-in loop for ever?`));
    }, WATCH_PERIOD_MS);
    signal?.addEventListener("abort", passOn);
    this.listeners.set(ticket, (news) => {
      silentTicks = 0;
      onNews?.(news);
    });
    try {
      return await this.piscina.run({ ticket, input }, { name, signal: ending.signal });
    } catch (error) {
      throw ending.signal.aborted ? ending.signal.reason : error;
    } finally {
      clearInterval(watchdog);
      signal?.removeEventListener("abort", passOn);
      this.listeners.delete(ticket);
    }
  }

  close(): Promise<void> {
    return this.piscina.destroy();
  }
}
