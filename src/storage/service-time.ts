import type { ActorContext } from "../actor/actor.js";
import { type Distribution, draw, meanOf } from "../actor/distribution.js";
import { fractionOfHash, hashNumber, hashText, type Random } from "../actor/random.js";

export interface ServiceSettings {
  readonly timeMs: Distribution;
  /** Added for each record of a scan after the first. */
  readonly scanMsPerRecord: number;
  readonly fluctuation: { readonly everyMs: number; readonly speedup: number } | null;
}

/** Of a server at normal speed. */
export function meanServiceMs(settings: ServiceSettings, scanLength: number): number {
  return meanOf(settings.timeMs) + scanExtraMs(settings, scanLength);
}

export function meanSpeed({ fluctuation }: ServiceSettings): number {
  return fluctuation === null ? 1 : (1 + fluctuation.speedup) / 2;
}

function scanExtraMs({ scanMsPerRecord }: ServiceSettings, scanLength: number): number {
  return scanLength > 1 ? (scanLength - 1) * scanMsPerRecord : 0;
}

/** How long one server's requests hold their slots. */
export class ServiceTime {
  private readonly random: Random;
  private readonly speedSalt: number;

  constructor(
    private readonly settings: ServiceSettings,
    context: Pick<ActorContext, "self" | "random">,
    seed: number,
  ) {
    this.random = context.random("service");
    this.speedSalt = hashNumber(hashNumber(hashText(0, "speed"), seed), context.self);
  }

  /** A request runs throughout at the speed that the server had when it began. */
  drawMs(startMs: number, scanLength: number): number {
    return (draw(this.settings.timeMs, this.random) + scanExtraMs(this.settings, scanLength)) / this.speedAt(startMs);
  }

  /** The mean service time in the spell of one speed that holds this moment, and when that spell ends. */
  spellAt(atMs: number): { meanMs: number; untilMs: number } {
    const meanMs = meanServiceMs(this.settings, 0);
    const everyMs = this.settings.fluctuation?.everyMs;
    if (everyMs === undefined) return { meanMs, untilMs: Number.POSITIVE_INFINITY };
    let spell = Math.floor(atMs / everyMs);
    // Rounding can leave the division just short of a boundary that the product has reached.
    if ((spell + 1) * everyMs <= atMs) spell++;
    return { meanMs: meanMs / this.speedAt((spell + 0.5) * everyMs), untilMs: (spell + 1) * everyMs };
  }

  /** A pure function of seed, server and time, so that neither the policy nor a restart can change it. */
  speedAt(atMs: number): number {
    const { fluctuation } = this.settings;
    if (fluctuation === null) return 1;
    const coin = fractionOfHash(hashNumber(this.speedSalt, Math.floor(atMs / fluctuation.everyMs)));
    return coin < 0.5 ? 1 : fluctuation.speedup;
  }
}
