import { Piscina } from "piscina";
import { packageFile } from "../base/package-root.js";
import { workerExecArgv } from "../runtime/v8-flags.js";
import type * as jobs from "./pool-worker.js";

const WORKER_SCRIPT = packageFile("dist/bundles/pool-worker.js").href;
const YOUNG_GENERATION_MB = 96;
const WATCH_PERIOD_MS = 1000;
export const SILENT_SECONDS_MAX = 20;

type Jobs = typeof jobs;
type InputOf<Name extends keyof Jobs> = Parameters<Jobs[Name]>[0]["input"];

export interface JobOptions<Progress> {
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** A job that has started, and then reports no progress for this long, is taken to be stuck and is aborted. */
  readonly silentSecondsMax?: number;
}

/** Worker threads for finite jobs that keep a core busy. Run no more jobs at once than it has threads. */
export class Pool {
  private readonly piscina: Piscina;
  private readonly listeners = new Map<number, (progress: never) => void>();
  private lastJobId = 0;

  constructor(readonly threads: number) {
    const execArgv = workerExecArgv();
    this.piscina = new Piscina({
      filename: WORKER_SCRIPT,
      // A fixed size keeps idle workers from exiting, which in Node 20 can deadlock with V8's compiler.
      minThreads: threads,
      maxThreads: threads,
      atomics: "disabled",
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
      ...(execArgv === undefined ? {} : { execArgv }),
    });
    // The error can be ignored: a worker that dies in a job fails that job, and one that dies idle is replaced.
    this.piscina.on("error", () => {});
    this.piscina.on("message", ({ jobId, progress }) => this.listeners.get(jobId)?.(progress as never));
  }

  async run<Name extends keyof Jobs, Progress>(
    name: Name,
    input: InputOf<Name>,
    { signal, onProgress, silentSecondsMax = Number.POSITIVE_INFINITY }: JobOptions<Progress> = {},
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    signal?.throwIfAborted();
    const jobId = ++this.lastJobId;
    const aborter = new AbortController();
    const forwardAbort = (): void => aborter.abort(signal?.reason);
    // Silence is counted in timer ticks, not by the clock, so that a suspended machine does not look like a stuck job.
    let silentTicks = Number.NEGATIVE_INFINITY;
    const watchdog = setInterval(() => {
      if (++silentTicks * WATCH_PERIOD_MS < silentSecondsMax * 1000) return;
      aborter.abort(new Error(`The run made no progress for ${silentSecondsMax} s, so it has hung`));
    }, WATCH_PERIOD_MS);
    signal?.addEventListener("abort", forwardAbort);
    this.listeners.set(jobId, (progress) => {
      silentTicks = 0;
      if (progress !== undefined) onProgress?.(progress);
    });
    try {
      return await this.piscina.run({ jobId, input }, { name, signal: aborter.signal });
    } catch (error) {
      throw aborter.signal.aborted ? aborter.signal.reason : error;
    } finally {
      clearInterval(watchdog);
      signal?.removeEventListener("abort", forwardAbort);
      this.listeners.delete(jobId);
    }
  }

  close(): Promise<void> {
    return this.piscina.destroy();
  }
}
