import type { IssueRequest, LoadContext, OnOutcome } from "./load-generator.js";
import { type ClosedArrivals, type Stripe, shareOf, type WorkloadSettings } from "./settings.js";

/** A client is granted requests about this many times in a run, if all clients are equally fast. */
const GRANTS_PER_CLIENT = 50;

/** From a client to the controller. `isStarved` means that a thread is waiting. */
export type AllowanceReport =
  | { readonly kind: "needsRequests"; readonly incarnation: number; readonly isStarved: boolean }
  | { readonly kind: "returnsRequests"; readonly count: number };

export type AllowanceCommand =
  | { readonly kind: "grant"; readonly incarnation: number; readonly count: number }
  /** Asks for half of what the client holds, because another has run out. */
  | { readonly kind: "recall" }
  | { readonly kind: "noMoreRequests" };

/** Whether the clients draw on one count of requests, which the controller deals out as they use it. */
export function sharesCount({ arrivals, requests, isReplay }: WorkloadSettings): boolean {
  return arrivals.kind === "closed" && requests !== null && !isReplay;
}

/** What a client holds at time zero, and the size of its later grants. */
export function grantsOf({ arrivals, requests }: WorkloadSettings, stripe: Stripe): { first: number; later: number } {
  const { threads } = arrivals as ClosedArrivals;
  if (stripe.index >= stripe.count) return { first: 0, later: 0 };
  const share = shareOf(requests as number, stripe);
  const later = Math.max(Math.ceil(threads / stripe.count), Math.ceil(share / GRANTS_PER_CLIENT));
  return { first: stripe.count === 1 ? share : Math.min(share, 2 * later), later };
}

/** One client's part of a closed loop's count. It asks for more while it still has some, so that threads do not wait. */
export class Allowance {
  private remaining: number;
  private readonly lowMark: number;
  private readonly waiting: OnOutcome[] = [];
  private asked: "no" | "ahead" | "starved" = "no";
  private isLast = false;

  constructor(
    private readonly context: Pick<LoadContext, "now"> & { readonly incarnation: number },
    { first, later }: ReturnType<typeof grantsOf>,
    private readonly issueNow: IssueRequest,
    private readonly report: (report: AllowanceReport) => void,
  ) {
    this.remaining = context.incarnation === 0 ? first : 0;
    this.lowMark = later;
  }

  readonly isExhausted = (): boolean => this.isLast && this.remaining === 0;

  readonly issue: IssueRequest = (startMs, onSettled) => {
    if (this.remaining === 0) this.waiting.push(onSettled);
    else {
      this.remaining--;
      this.issueNow(startMs, onSettled);
    }
    this.askIfLow();
  };

  handle(command: AllowanceCommand): void {
    if (command.kind === "recall") {
      const count = Math.ceil(this.remaining / 2);
      this.remaining -= count;
      this.report({ kind: "returnsRequests", count });
    } else if (command.kind === "noMoreRequests") {
      this.isLast = true;
      // The waiting threads wake, find no requests left, and exit.
      for (const onSettled of this.waiting.splice(0)) onSettled("ok");
    } else if (command.incarnation === this.context.incarnation) {
      this.remaining += command.count;
      this.asked = "no";
      for (const onSettled of this.waiting.splice(0, this.remaining)) this.issue(this.context.now(), onSettled);
      this.askIfLow();
    }
  }

  private askIfLow(): void {
    const isStarved = this.waiting.length > 0 && this.remaining === 0;
    if (this.remaining > this.lowMark || this.isLast || this.asked === "starved") return;
    if (this.asked === "ahead" && !isStarved) return;
    this.asked = isStarved ? "starved" : "ahead";
    this.report({ kind: "needsRequests", incarnation: this.context.incarnation, isStarved });
  }
}
