import type { Piece } from "../schedule.js";

/** Whole ticks keep every sum exact, so rounding can never leave the matrix without a perfect matching. */
const TICKS_PER_INTERVAL = 2 ** 52;

/** The part of an interval, from 0 to 1, that a server spends on a request. */
export interface Share {
  readonly request: number;
  readonly server: number;
  readonly fraction: number;
}

/** A server or a request. It is both a row and a column of the padded matrix. */
interface Vertex {
  readonly row: Entry[];
  busyTicks: number;
  /** The entry chosen in its column. */
  chosen: Entry | undefined;
  seenInSearch: number;
}

interface Entry {
  readonly from: Vertex;
  readonly to: Vertex;
  /** Absent for padding. */
  readonly share?: Share;
  ticks: number;
}

/**
 * Orders one interval's shares so that no server and no request does two things at once. The matrix of shares is padded
 * with its transpose and with idle time until all rows and columns have one sum. Such a matrix always has a perfect
 * matching: it is scheduled until one of its entries is used up, and then repaired.
 */
export function sequenceShares(shares: readonly Share[], startMs: number, endMs: number): Piece[] {
  const { vertices, totalTicks } = paddedMatrix(shares);
  const timeAt = (tick: number): number =>
    tick === totalTicks ? endMs : Math.min(endMs, startMs + (endMs - startMs) * (tick / totalTicks));
  const pieces: Piece[] = [];
  let unmatched = vertices;
  let search = 0;
  for (let tick = 0; tick < totalTicks; ) {
    for (const vertex of unmatched) chooseEntry(vertex, ++search);
    const chosen = vertices.map((vertex) => vertex.chosen as Entry);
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

function paddedMatrix(shares: readonly Share[]): { vertices: Vertex[]; totalTicks: number } {
  const byKey = new Map<number, Vertex>();
  const vertexOf = (key: number): Vertex => {
    if (!byKey.has(key)) byKey.set(key, { row: [], busyTicks: 0, chosen: undefined, seenInSearch: 0 });
    return byKey.get(key) as Vertex;
  };
  for (const share of shares) {
    const ticks = Math.ceil(share.fraction * TICKS_PER_INTERVAL);
    const server = vertexOf(-share.server);
    const request = vertexOf(share.request);
    server.row.push({ from: server, to: request, share, ticks });
    request.row.push({ from: request, to: server, ticks });
    server.busyTicks += ticks;
    request.busyTicks += ticks;
  }
  const vertices = [...byKey.values()];
  if (vertices.length === 0) return { vertices, totalTicks: 0 };
  const totalTicks = vertices.reduce((most, { busyTicks }) => Math.max(most, busyTicks), TICKS_PER_INTERVAL);
  for (const vertex of vertices) {
    if (vertex.busyTicks < totalTicks)
      vertex.row.push({ from: vertex, to: vertex, ticks: totalTicks - vertex.busyTicks });
  }
  return { vertices, totalTicks };
}

/** Matches the row to a column, along an augmenting path that may rematch other rows. */
function chooseEntry(vertex: Vertex, search: number): boolean {
  if (vertex.seenInSearch === search) return false;
  vertex.seenInSearch = search;
  const free = vertex.row.find(({ to }) => to.chosen === undefined);
  for (const entry of free === undefined ? vertex.row : [free]) {
    if (entry.to.chosen !== undefined && !chooseEntry(entry.to.chosen.from, search)) continue;
    entry.to.chosen = entry;
    return true;
  }
  return false;
}
