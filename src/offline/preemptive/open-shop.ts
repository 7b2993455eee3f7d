import type { Piece } from "../instance.js";

/** Whole ticks keep every sum exact, so rounding can never leave the matrix without a perfect matching. */
const TICKS_PER_INTERVAL = 2 ** 52;

/** The part of an interval, from 0 to 1, that a server spends on a request. */
export interface Share {
  readonly request: number;
  readonly server: number;
  readonly fraction: number;
}

/** A server or a request. It is both a row and a column of the padded matrix. */
interface Party {
  readonly row: Entry[];
  busyTicks: number;
  /** The entry chosen in its column. */
  chosen: Entry | undefined;
  seenInSearch: number;
}

interface Entry {
  readonly from: Party;
  readonly to: Party;
  /** Absent for padding. */
  readonly share?: Share;
  ticks: number;
}

/**
 * Orders one interval's shares so that no server and no request does two things at once. The matrix of shares is padded
 * with its transpose and with idle time until all rows and columns have one sum. Such a matrix always has a perfect
 * matching: run one until an entry is used up, and repair it.
 */
export function sequenceShares(shares: readonly Share[], startMs: number, endMs: number): Piece[] {
  const { parties, totalTicks } = paddedMatrix(shares);
  const timeAt = (tick: number): number =>
    tick === totalTicks ? endMs : Math.min(endMs, startMs + (endMs - startMs) * (tick / totalTicks));
  const pieces: Piece[] = [];
  let unmatched = parties;
  let search = 0;
  for (let tick = 0; tick < totalTicks; ) {
    for (const party of unmatched) chooseEntry(party, ++search);
    const chosen = parties.map((party) => party.chosen as Entry);
    const stepTicks = chosen.reduce((least, { ticks }) => Math.min(least, ticks), totalTicks);
    unmatched = [];
    for (const entry of chosen) {
      if (entry.share !== undefined) {
        const { request, server } = entry.share;
        pieces.push({ request, server, startMs: timeAt(tick), endMs: timeAt(tick + stepTicks) });
      }
      entry.ticks -= stepTicks;
      if (entry.ticks > 0) continue;
      entry.from.row.splice(entry.from.row.indexOf(entry), 1);
      entry.to.chosen = undefined;
      unmatched.push(entry.from);
    }
    tick += stepTicks;
  }
  return pieces;
}

function paddedMatrix(shares: readonly Share[]): { parties: Party[]; totalTicks: number } {
  const byKey = new Map<number, Party>();
  const partyOf = (key: number): Party => {
    if (!byKey.has(key)) byKey.set(key, { row: [], busyTicks: 0, chosen: undefined, seenInSearch: 0 });
    return byKey.get(key) as Party;
  };
  for (const share of shares) {
    const ticks = Math.ceil(share.fraction * TICKS_PER_INTERVAL);
    const server = partyOf(-share.server);
    const request = partyOf(share.request);
    server.row.push({ from: server, to: request, share, ticks });
    request.row.push({ from: request, to: server, ticks });
    server.busyTicks += ticks;
    request.busyTicks += ticks;
  }
  const parties = [...byKey.values()];
  if (parties.length === 0) return { parties, totalTicks: 0 };
  const totalTicks = parties.reduce((most, { busyTicks }) => Math.max(most, busyTicks), TICKS_PER_INTERVAL);
  for (const party of parties) {
    if (party.busyTicks < totalTicks) party.row.push({ from: party, to: party, ticks: totalTicks - party.busyTicks });
  }
  return { parties, totalTicks };
}

/** Finds the row a column, moving other rows aside if need be. */
function chooseEntry(party: Party, search: number): boolean {
  if (party.seenInSearch === search) return false;
  party.seenInSearch = search;
  const free = party.row.find(({ to }) => to.chosen === undefined);
  for (const entry of free === undefined ? party.row : [free]) {
    if (entry.to.chosen !== undefined && !chooseEntry(entry.to.chosen.from, search)) continue;
    entry.to.chosen = entry;
    return true;
  }
  return false;
}
