import type { ActorContext } from "../actor/actor.js";
import { ClosedLoop } from "./closed-loop.js";
import type { Issue, Load } from "./load.js";
import { OpenLoop } from "./open-loop.js";
import { type Stripe, shareOf, type WorkloadSettings } from "./settings.js";

/** With fewer threads than clients, the last clients issue nothing and have no part in the stripes. */
export function stripeOf({ arrivals }: WorkloadSettings, index: number, clientCount: number): Stripe {
  return { index, count: arrivals.kind === "closed" ? Math.min(clientCount, arrivals.threads) : clientCount };
}

/** One client's share of the workload. */
export function createLoad(context: ActorContext, workload: WorkloadSettings, stripe: Stripe, issue: Issue): Load {
  const { arrivals, requests } = workload;
  const endMs = workload.endMs ?? Number.POSITIVE_INFINITY;
  if (arrivals.kind === "open") {
    const quota =
      requests === null ? null : { count: shareOf(requests, stripe), spanMs: requests / arrivals.ratePerMs };
    return new OpenLoop(context, { ratePerMs: arrivals.ratePerMs / stripe.count, endMs, quota }, issue);
  }

  const threads = stripe.index < stripe.count ? shareOf(arrivals.threads, stripe) : 0;
  const spacingMs = arrivals.throttlePerMs === null ? 0 : arrivals.threads / arrivals.throttlePerMs;
  let ownRequests = requests === null ? Number.POSITIVE_INFINITY : 0;
  // Requests are dealt by thread, so that a client with more threads does not run out first.
  for (let thread = stripe.index; requests !== null && thread < arrivals.threads; thread += stripe.count) {
    ownRequests += shareOf(requests, { index: thread, count: arrivals.threads });
  }
  return new ClosedLoop(context, { threads, spacingMs, requests: ownRequests, endMs }, issue);
}
