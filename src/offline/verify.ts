import { checkRequests, type OfflineRequest, rowName } from "./instance.js";
import type { Piece } from "./schedule.js";

const TOLERANCE_MS = 1e-9;
const WORK_TOLERANCE_SHARE = 1e-9;

export interface Violation {
  readonly kind: "malformed" | "non-replica" | "before-release" | "server-overlap" | "request-overlap" | "wrong-work";
  /** An index into the list, from 0. */
  readonly request: number;
  readonly message: string;
}

/** Lists every way in which the pieces are not a valid preemptive schedule. It shares no logic with the solvers. */
export function verifySchedule(requests: readonly OfflineRequest[], pieces: readonly Piece[]): Violation[] {
  checkRequests(requests);
  const violations: Violation[] = [];
  const add = (kind: Violation["kind"], request: number, what: string): void => {
    violations.push({ kind, request, message: `${rowName(request)} ${what}.` });
  };
  const byServer = new Map<number, Piece[]>();
  const byRequest = requests.map((): Piece[] => []);
  for (const piece of pieces) {
    const { request: index, server, startMs, endMs } = piece;
    const request = requests[index];
    if (request === undefined) add("malformed", index, "is not in the list");
    else if (!Number.isFinite(endMs - startMs) || endMs < startMs) {
      add("malformed", index, `has a piece from ${startMs} to ${endMs} ms`);
    } else {
      if (!request.servers.includes(server)) add("non-replica", index, `runs on server ${server}, not a replica of it`);
      if (isBefore(startMs, request.releaseMs)) {
        add("before-release", index, `starts at ${startMs} ms, before its release at ${request.releaseMs} ms`);
      }
      if (!byServer.has(server)) byServer.set(server, []);
      byServer.get(server)?.push(piece);
      byRequest[index]?.push(piece);
    }
  }
  for (const [earlier, { request, server, startMs }] of [...byServer.values()].flatMap(overlapsAmong)) {
    add("server-overlap", request, `starts on server ${server} at ${startMs} ms, during ${rowName(earlier.request)}`);
  }
  for (const [earlier, { request, server, startMs }] of byRequest.flatMap(overlapsAmong)) {
    add("request-overlap", request, `runs on servers ${earlier.server} and ${server} at once, at ${startMs} ms`);
  }
  for (const [index, { processingMs }] of requests.entries()) {
    let workMs = 0;
    let allowanceMs = WORK_TOLERANCE_SHARE * processingMs;
    for (const { startMs, endMs } of byRequest[index] as Piece[]) {
      workMs += endMs - startMs;
      allowanceMs += toleranceAt(endMs);
    }
    if (Math.abs(workMs - processingMs) > allowanceMs) {
      add("wrong-work", index, `gets ${workMs} ms of work and needs ${processingMs} ms`);
    }
  }
  return violations;
}

/** Pairs of an earlier piece and a piece that starts before it ends. */
function overlapsAmong(pieces: readonly Piece[]): Array<[Piece, Piece]> {
  const overlaps: Array<[Piece, Piece]> = [];
  let endsLast: Piece | undefined;
  for (const piece of pieces.toSorted((left, right) => left.startMs - right.startMs || left.endMs - right.endMs)) {
    if (endsLast !== undefined && isBefore(piece.startMs, endsLast.endMs)) overlaps.push([endsLast, piece]);
    if (endsLast === undefined || piece.endMs > endsLast.endMs) endsLast = piece;
  }
  return overlaps;
}

function isBefore(timeMs: number, otherMs: number): boolean {
  return timeMs < otherMs - toleranceAt(otherMs);
}

/** The rounding error of a double grows with its size. */
function toleranceAt(timeMs: number): number {
  return TOLERANCE_MS + 4 * Number.EPSILON * Math.abs(timeMs);
}
