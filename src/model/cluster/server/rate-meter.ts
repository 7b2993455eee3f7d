import { ewma } from "../../policies/policy.js";

/** The server's running totals at some moment. */
export interface RateCounts {
  readonly arrivals: number;
  readonly completions: number;
}

/** So that requests with no service time cannot make a rate infinite. */
const WINDOW_MS_MIN = 1e-6;

/**
 * Measures λ and μ over each request's time in service, as section V of the Tars paper does.
 * Counts and lengths are smoothed apart and then divided, so that one tiny window cannot blow a rate up.
 */
export class RateMeter implements RateCounts {
  arrivals = 0;
  completions = 0;
  private readonly previous = { arrivals: 0, completions: 0, lengthMs: 0 };
  private readonly average = { arrivals: 0, completions: 0, lengthMs: 0 };

  constructor(private readonly weight: number) {}

  get arrivalsPerMs(): number {
    return this.average.arrivals / Math.max(this.average.lengthMs, WINDOW_MS_MIN);
  }

  get completionsPerMs(): number {
    return this.average.completions / Math.max(this.average.lengthMs, WINDOW_MS_MIN);
  }

  countArrival(): void {
    this.arrivals++;
  }

  /** Closes the measuring window of one request. `began` holds the counts from when its service began. */
  countCompletion(began: RateCounts, serviceMs: number): void {
    const { previous, average } = this;
    const arrivals = this.arrivals - began.arrivals;
    const completions = ++this.completions - began.completions;
    // If no other request completed in the window, it is too short to give a rate, so the previous window is added to it.
    const extended = completions === 1 ? 1 : 0;
    const weight = this.completions === 1 ? 1 : this.weight;
    average.arrivals = ewma(average.arrivals, arrivals + extended * previous.arrivals, weight);
    average.completions = ewma(average.completions, completions + extended * previous.completions, weight);
    average.lengthMs = ewma(average.lengthMs, serviceMs + extended * previous.lengthMs, weight);
    previous.arrivals = arrivals;
    previous.completions = completions;
    previous.lengthMs = serviceMs;
  }
}
