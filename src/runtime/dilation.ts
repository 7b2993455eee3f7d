// The constants of adaptive time dilation, which threads and processes share. docs/internals/clock.md explains the design.
import type { tailrace as wire } from "#wire";

/** An event that is overdue by less than this share of the tolerance runs at the clock's reading. Any other is on time. */
export const ON_TIME_SHARE = 0.3;

/**
 * After a hold, the clock makes up this much real time. A message between processes, a timer of the controller or a short
 * garbage collection takes about as long, and a quiet run would otherwise fall behind real time with each.
 */
export const CATCH_UP_WALL_MS = 1;

/** The controller must handle these reports before time moves on, since it may answer them or end the run. */
export function needsController({ notification, lifecycle }: wire.HostReport.$Properties): boolean {
  return Boolean(notification ?? lifecycle);
}
