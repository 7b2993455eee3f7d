import type { tailrace as wire } from "#wire";
import { messageOf } from "../base/errors.js";
import { FIGURE_OF, WEIGHT_OF, WEIGHTS } from "../model/actor/weight.js";
import { type OfflineRequest, REQUESTS_MAX } from "../offline/instance.js";
import type { PreemptiveBound } from "../offline/preemptive/bound.js";
import { evaluateExpectations } from "./expectations.js";
import type { Result } from "./result.js";

/** Gives the bound for each of `WEIGHTS`. */
export type Solver = (requests: readonly OfflineRequest[]) => Promise<PreemptiveBound[]>;

const toSixDigits = (value: number): number => Number(value.toPrecision(6));

/** Keeps a run's requests, to set its largest weighted flows against the best that any schedule could do. */
export class BoundTracker {
  private readonly requests: OfflineRequest[] = [];
  private readonly worst = WEIGHTS.map(() => 0);

  add(records: readonly wire.RequestRecord[]): void {
    for (const { startMs, workMs, replicas, latencyMs } of records) {
      if (this.requests.length > REQUESTS_MAX) return;
      this.requests.push({ releaseMs: startMs, processingMs: workMs, servers: replicas.map((server) => server + 1) });
      WEIGHTS.forEach((weight, index) => {
        this.worst[index] = Math.max(this.worst[index] as number, WEIGHT_OF[weight](workMs) * latencyMs);
      });
    }
  }

  /** If there can be no bound, the result gets a notice that says why. */
  async addTo(result: Result, solve: Solver): Promise<Result> {
    const without = (why: string): Result => ({ ...result, notices: [...result.notices, `There is no bound: ${why}`] });
    const { issued, ok } = result.requests;
    if (result.status !== "complete") return without("the run did not complete.");
    if (ok < issued)
      return without(`it holds for schedules that serve every request, and ${issued - ok} did not succeed.`);
    if (this.requests.length < issued) return without("some requests left no record, or there were too many.");
    try {
      const bounds = await solve(this.requests.sort((first, second) => first.releaseMs - second.releaseMs));
      const distances = WEIGHTS.map((weight, index) => {
        const [worst, { lowerBound, isExact }] = [this.worst[index] as number, bounds[index] as PreemptiveBound];
        const ratio = toSixDigits(worst / lowerBound);
        return [FIGURE_OF[weight], { worst: toSixDigits(worst), lowerBound: toSixDigits(lowerBound), ratio, isExact }];
      });
      const bounded = { ...result, bound: Object.fromEntries(distances) };
      return { ...bounded, expectations: evaluateExpectations(bounded) };
    } catch (error) {
      // Marked, so that a comparison that is resumed makes this run again.
      if ((error as Error).name === "AbortError") return { ...without("it was interrupted."), status: "interrupted" };
      return without(messageOf(error).split("\n")[0] as string);
    }
  }
}
