/** What a short run at one slowdown showed. */
export interface Pilot {
  readonly isFaithful: boolean;
  /** How much of the allowed lateness it used: 1 is the limit. */
  readonly strain: number;
}

const RUNGS_OF_A_DECADE = [1, 1.5, 2, 3, 5, 7];
/** From 0.1 to 70,000. */
const LADDER = [-1, 0, 1, 2, 3, 4].flatMap((power) => RUNGS_OF_A_DECADE.map((rung) => Number(`${rung}e${power}`)));
/** A whole run meets worse moments than a pilot does. */
const STRAIN_MAX = 0.8;
/** Past saturation, lateness measures a backlog, and says little about how much slower is enough. */
const LEAP_MAX = 5;

/** The lowest rung whose pilot was faithful with room to spare, given that the one below it was not. */
export async function searchSlowdown(fly: (slowdown: number) => Promise<Pilot>): Promise<number> {
  let [highestBad, lowestGood] = [-1, LADDER.length];
  for (let rung = LADDER.indexOf(1); lowestGood - highestBad > 1; ) {
    const slowdown = LADDER[rung] as number;
    const { isFaithful, strain } = await fly(slowdown);
    const isGood = isFaithful && strain <= STRAIN_MAX;
    if (isGood) lowestGood = rung;
    else highestBad = rung;
    // Lateness in scenario time falls about as the slowdown rises.
    const leap = Math.min(LEAP_MAX, Math.max(isGood ? 1 / LEAP_MAX : 1, strain / STRAIN_MAX));
    const isBracketed = highestBad >= 0 && lowestGood < LADDER.length;
    const guess = isBracketed ? (highestBad + lowestGood + 1) >> 1 : rungFrom(slowdown * leap);
    rung = Math.min(lowestGood - 1, Math.max(highestBad + 1, guess));
  }
  return LADDER[Math.min(lowestGood, LADDER.length - 1)] as number;
}

export function nextSlowdown(slowdown: number): number {
  return LADDER[rungFrom(slowdown * 1.01)] as number;
}

function rungFrom(slowdown: number): number {
  const rung = LADDER.findIndex((each) => each >= slowdown);
  return rung < 0 ? LADDER.length - 1 : rung;
}
