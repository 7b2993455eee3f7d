import { Fifo } from "../../actor/fifo.js";
import { option } from "../options.js";
import { defineQueue, type WaitingRequest } from "./discipline.js";

/**
 * Controlled delay, by the rule that Facebook's servers use. A network's CoDel drops a few packets and relies on senders
 * to slow down, but requests keep coming, so this sheds every request that has waited too long.
 */
export const codelQueue = defineQueue({
  about: "In order of arrival. Under a standing queue, it rejects requests that have waited over twice the target.",
  options: {
    target: option.duration(5, "A queue stands if no request waited less than this ..."),
    interval: option.duration(100, "... for this long."),
    silent: option.flag(false, "Drop such requests without telling their clients."),
  },
  create({ target: targetMs, interval: intervalMs, silent }, server) {
    const queue = new Fifo<WaitingRequest>();
    let [isStanding, hasShed, shortestWaitMs, intervalEndMs, emptiedAtMs] = [false, false, 0, 0, 0];

    function observe(waitMs: number): void {
      if (server.now() >= intervalEndMs) {
        // Shedding itself shortens the waits, so it goes on until a whole interval has needed none.
        isStanding = hasShed || shortestWaitMs > targetMs;
        [hasShed, shortestWaitMs, intervalEndMs] = [false, waitMs, server.now() + intervalMs];
      }
      shortestWaitMs = Math.min(shortestWaitMs, waitMs);
    }

    return {
      push(request): void {
        // The discipline does not see requests that find a free slot, so a lasting gap stands for their wait of 0.
        if (queue.size === 0 && server.now() - emptiedAtMs > targetMs) shortestWaitMs = 0;
        if (queue.size === 0 && server.now() - emptiedAtMs > intervalMs) [isStanding, hasShed] = [false, false];
        queue.push(request);
      },
      shift(): WaitingRequest | undefined {
        for (let request = queue.shift(); request !== undefined; request = queue.shift()) {
          const waitMs = server.now() - request.arrivedAtMs;
          observe(waitMs);
          if (queue.size === 0) emptiedAtMs = server.now();
          const isShed =
            isStanding && waitMs > 2 * targetMs && (silent ? server.drop(request) : server.reject(request));
          if (!isShed) return request;
          hasShed = true;
        }
        return undefined;
      },
    };
  },
});
