import type { Entry, Session, WriteId } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { binarySearch } from "../../actor/binary-search.js";

/** A write is refused once its client's serials are this far past it, so that one stuck request cannot pin memory. */
export const SERIALS_REMEMBERED = 8192;
const PRUNED_FROM = 64;

interface Applied {
  readonly incarnation: number;
  firstIncomplete: number;
  /** In rising order. Writes are applied nearly in that order, so a new one goes at or near the end. */
  readonly serials: number[];
  pruneAtSize: number;
}

/** Which writes of each client have been applied. It is replicated state, so any later leader recognizes a retry. */
export class Sessions {
  private readonly byClient = new Map<Address, Applied>();

  constructor(saved: readonly Session[] = []) {
    for (const { client, incarnation, firstIncomplete, serials } of saved) {
      const numbers = new Float64Array(Uint8Array.from(serials).buffer);
      this.byClient.set(client, { incarnation, firstIncomplete, serials: [...numbers], pruneAtSize: PRUNED_FROM });
    }
  }

  /** An `expired` write is too old to tell whether it was applied, so it must not be applied now. */
  statusOf({ client, incarnation, writeId }: Entry): "new" | "applied" | "expired" {
    const { serial } = writeId as WriteId;
    const applied = this.byClient.get(client);
    if (applied === undefined || incarnation > applied.incarnation) return "new";
    if (incarnation < applied.incarnation || serial < applied.firstIncomplete) return "expired";
    return applied.serials[placeOf(serial, applied.serials)] === serial ? "applied" : "new";
  }

  /** The write must be new. */
  record({ client, incarnation, writeId }: Entry): void {
    const { serial, firstIncomplete } = writeId as WriteId;
    let applied = this.byClient.get(client);
    if (applied?.incarnation !== incarnation) {
      applied = { incarnation, firstIncomplete, serials: [], pruneAtSize: PRUNED_FROM };
      this.byClient.set(client, applied);
    }
    applied.firstIncomplete = Math.max(applied.firstIncomplete, firstIncomplete, serial - SERIALS_REMEMBERED);
    const place = placeOf(serial, applied.serials);
    if (place === applied.serials.length) applied.serials.push(serial);
    else applied.serials.splice(place, 0, serial);
    if (applied.serials.length >= applied.pruneAtSize) prune(applied);
  }

  save(): Session[] {
    return [...this.byClient].map(([client, applied]) => {
      prune(applied);
      const { incarnation, firstIncomplete, serials } = applied;
      return { client, incarnation, firstIncomplete, serials: new Uint8Array(Float64Array.from(serials).buffer) };
    });
  }
}

/** How many of the serials are lower. */
function placeOf(serial: number, serials: readonly number[]): number {
  const { length } = serials;
  if (length === 0 || (serials[length - 1] as number) < serial) return length;
  return binarySearch(0, length, (place) => (serials[place] as number) >= serial);
}

function prune(applied: Applied): void {
  applied.serials.splice(0, placeOf(applied.firstIncomplete, applied.serials));
  applied.pruneAtSize = PRUNED_FROM + 2 * applied.serials.length;
}
