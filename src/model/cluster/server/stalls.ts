import type { ActorContext } from "../../actor/actor.js";
import { draw } from "../../actor/distribution.js";
import { Counter } from "../../actor/metrics.js";
import type { StallSettings } from "../settings.js";

/** Stops the server at random times, as a garbage collector does. The times do not depend on its requests. */
export function startStalls(context: ActorContext, { everyMs, forMs }: StallSettings): void {
  const random = context.random("stalls");
  const planAfter = (previousEndMs: number, gapShare: number): void => {
    const startMs = previousEndMs + gapShare * draw(everyMs, random);
    const endMs = startMs + draw(forMs, random);
    context.at(startMs, () => {
      if (endMs > context.now()) {
        context.metrics.add(Counter.stalls, 1);
        context.metrics.add(Counter.stalledMs, endMs - context.now());
        context.stallUntil(endMs);
      }
      planAfter(endMs, 1);
    });
  };
  // Unless gaps are memoryless, the first is cut short at random, or every server would stall at about the same moment.
  planAfter(context.now(), everyMs.kind === "exponential" ? 1 : random.fraction());
}
