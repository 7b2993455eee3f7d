import { MessageChannel, type MessagePort } from "node:worker_threads";
import { monotonicMs } from "../clock.js";
import { wakeEarlyWallMs } from "../timer-resolution.js";
import { serveHostOfGroup } from "./group-host.js";
import type { HostClock } from "./host-clock.js";
import type { OwnerClock } from "./owner-clock.js";
import type { ThreadData } from "./thread-group.js";

/** Node's timers count whole milliseconds, so the end of a wait is left to the host's clock, which blocks the thread. */
const TIMER_STEP_WALL_MS = 1;

/**
 * Runs a group's only host in its owner's thread, which saves two wake-ups for each window. The event loop turns between
 * the host's turns. Returns the owner's end of the host's port.
 */
export function startInOwnerThread(data: ThreadData, owner: OwnerClock): MessagePort {
  const { port1, port2 } = new MessageChannel();
  let resume = (): void => {};
  let timer: NodeJS.Timeout | undefined;
  let timerWallMs = Number.NaN;
  owner.onChange = (): void => resume();

  const isFarOff = (clock: HostClock): boolean =>
    clock.isWaiting && clock.wakeWallMs - monotonicMs() > TIMER_STEP_WALL_MS + wakeEarlyWallMs();

  /** Most waits end with a window, long before the heartbeat that bounds them, so they share that one timer. */
  function setTimer({ wakeWallMs }: HostClock): void {
    if (wakeWallMs === timerWallMs) return;
    clearTimeout(timer);
    timerWallMs = wakeWallMs;
    const onDue = (): void => {
      timerWallMs = Number.NaN;
      resume();
    };
    timer = setTimeout(onDue, wakeWallMs - monotonicMs() - wakeEarlyWallMs());
  }

  void serveHostOfGroup(port2, data, {
    isShared: true,
    wakeOwner: () => owner.change(),
    async run(loop, clock): Promise<void> {
      while (loop.takeTurn()) {
        if (!isFarOff(clock)) await new Promise(setImmediate);
        while (isFarOff(clock)) {
          setTimer(clock);
          await new Promise<void>((resolve) => {
            resume = resolve;
          });
        }
        clock.waitForTurn();
      }
    },
  });
  return port1;
}
