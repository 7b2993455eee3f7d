import { messageOf } from "../base/errors.js";
import { blamePlugins } from "../runtime/plugins/plugin.js";
import { Pool, SILENT_SECONDS_MAX } from "./pool.js";
import type { RunJob } from "./run-job.js";
import { failedRunRecordOf, type RunRecord } from "./run-record.js";

export interface Task {
  readonly job: RunJob;
  readonly onProgress: (doneShare: number) => void;
  readonly resolve: (record: RunRecord) => void;
  readonly reject: (error: unknown) => void;
}

/** Makes virtual-clock runs in the order given. A run that fails still resolves, with a record that says why. */
export interface Executor {
  submit(task: Task): void;
  close(): Promise<void>;
}

/** Runs on this machine's threads. It starts them with its first task, since a resumed sweep may have none. */
export class LocalExecutor implements Executor {
  private pool: Pool | undefined;
  private readonly waiting: Task[] = [];
  private running = 0;

  constructor(
    readonly threads: number,
    private readonly signal: AbortSignal | undefined,
  ) {}

  submit(task: Task): void {
    this.waiting.push(task);
    if (this.running < this.threads) void this.work();
  }

  async close(): Promise<void> {
    await this.pool?.close();
  }

  private async work(): Promise<void> {
    this.pool ??= new Pool(this.threads);
    this.running++;
    for (let task = this.waiting.shift(); task !== undefined; task = this.waiting.shift()) {
      const { job, onProgress } = task;
      const record = await this.pool
        .run("virtualRun", job, { signal: this.signal, onProgress, silentSecondsMax: SILENT_SECONDS_MAX })
        .catch((error: unknown) => failedRunRecordOf(job.run, blamePlugins(messageOf(error), job.run.plugins)));
      task.resolve(record);
    }
    this.running--;
  }
}
