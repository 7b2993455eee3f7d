import { binarySearch } from "../../actor/binary-search.js";
import type { Bytes } from "./reply.js";

/** A chunk that passes this length is halved, so that an insertion moves few entries however large the set is. */
const CHUNK_LENGTH_MAX = 512;

export interface Scored {
  readonly member: Bytes;
  readonly score: number;
}

/** Each member maps to its score as text, so that a sorted set is stored, logged and copied as a hash is. */
export class SortedSet extends Map<Bytes, Bytes> {
  /** In order of score, then of member. None is empty. */
  private readonly chunks: Scored[][] = [];

  override set(member: Bytes, score: Bytes): this {
    this.unlink(member);
    const { chunks } = this;
    const entry = { member, score: Number(score) };
    const [number, place] = this.find((other) => !precedes(other, entry));
    const chunk = chunks[number];
    if (chunk === undefined) chunks.push([entry]);
    else {
      chunk.splice(place, 0, entry);
      if (chunk.length > CHUNK_LENGTH_MAX) chunks.splice(number + 1, 0, chunk.splice(CHUNK_LENGTH_MAX / 2));
    }
    return super.set(member, score);
  }

  override delete(member: Bytes): boolean {
    this.unlink(member);
    return super.delete(member);
  }

  scoreOf(member: Bytes): number | undefined {
    return this.has(member) ? Number(this.get(member)) : undefined;
  }

  rankOf(member: Bytes): number | undefined {
    const score = this.scoreOf(member);
    return score === undefined ? undefined : this.firstRankWhere((other) => !precedes(other, { member, score }));
  }

  /** `holds` must be false up to some rank, and true from there on. Returns the size if it is never true. */
  firstRankWhere(holds: (entry: Scored) => boolean): number {
    const [number, place] = this.find(holds);
    return this.chunks.slice(0, number).reduce((rank, chunk) => rank + chunk.length, place);
  }

  /** The entries with ranks from `start` up to, but not including, `end`. */
  slice(start: number, end: number): Scored[] {
    const entries: Scored[] = [];
    let rank = 0;
    for (const chunk of this.chunks) {
      if (rank >= end) break;
      if (rank + chunk.length > start) entries.push(...chunk.slice(Math.max(0, start - rank), end - rank));
      rank += chunk.length;
    }
    return entries;
  }

  private find(holds: (entry: Scored) => boolean): [chunk: number, place: number] {
    const { chunks } = this;
    const number = binarySearch(0, Math.max(0, chunks.length - 1), (one) => holds(chunks[one]?.at(-1) as Scored));
    const chunk = chunks[number] ?? [];
    return [number, binarySearch(0, chunk.length, (place) => holds(chunk[place] as Scored))];
  }

  /** Takes a member out of the order, and leaves it in the map. */
  private unlink(member: Bytes): void {
    const score = this.scoreOf(member);
    if (score === undefined) return;
    const [number, place] = this.find((other) => !precedes(other, { member, score }));
    const chunk = this.chunks[number] as Scored[];
    chunk.splice(place, 1);
    if (chunk.length === 0) this.chunks.splice(number, 1);
  }
}

function precedes(first: Scored, second: Scored): boolean {
  return first.score < second.score || (first.score === second.score && first.member < second.member);
}
