import type { tailrace as wire } from "#wire";
import type { Consistency } from "../../metrics/result-schema.js";
import { nameOf } from "../../model/cluster/names.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import { decodeLogEvents, type LogEvent, LogEventKind } from "../../wire/generated/codec.js";
import type { Observer } from "../observer.js";

/** How many of the latest log indexes are remembered, over all replica sets together. */
const INDEXES_KEPT = 200_000;

/**
 * What the members of one replica set have reported about one index is a row of numbers, since the garbage collector
 * would otherwise spend long on so many objects. `kind` and the next four are of the first report that the index is
 * committed. One with a checksum takes the place of one without. The entry was committed in `byTerm` or an earlier term.
 */
const Cell = { index: 0, byTerm: 1, kind: 2, term: 3, checksum: 4, server: 5, incarnation: 6 } as const;
const ROW_WIDTH = 7;
const UNCOMMITTED = -1;

/** The latest indexes of one replica set, as a ring buffer. */
interface Slots {
  rows: Float64Array;
  /** By the start of the row. */
  readonly truncations: Map<number, LogEvent[]>;
}

interface MemberState {
  incarnation: number;
  sequence: number;
  /** The highest index that it has committed in any incarnation. */
  commitIndex: number;
}

/**
 * Checks Raft's safety properties across the members of each replica set, in bounded memory:
 * - All members commit the same entry at each index, before and after restarts.
 * - A member that restarts still has every entry that it had committed.
 * - No member truncates an entry in or after the term in which that entry was committed. In an earlier term it may,
 *   on the word of a leader that is later deposed (figure 8 of the Raft paper).
 *
 * The rules compare terms and never times, so the order in which different hosts' reports arrive does not matter.
 */
export class ReplicaLogCheck implements Observer {
  private readonly counts = { committed: 0, compared: 0, skipped: 0 };
  private violation: string | null = null;
  private readonly members = new Map<number, MemberState>();
  private readonly slotsByShard: Slots[];
  private readonly slotsPerShard: number;

  constructor(
    private readonly settings: ClusterSettings,
    indexesKept = INDEXES_KEPT,
  ) {
    const { shards } = settings.replication;
    this.slotsByShard = Array.from({ length: shards }, () => ({ rows: new Float64Array(0), truncations: new Map() }));
    this.slotsPerShard = Math.ceil(indexesKept / shards);
  }

  onReport({ history }: wire.HostReport): void {
    if (history?.steps) this.add(history.steps);
  }

  /** Takes an encoded `LogEvents`. */
  add(bytes: Uint8Array): void {
    for (const event of decodeLogEvents(bytes).events) this.addEvent(event);
  }

  /** Adds this check's findings to those of the history check. */
  conclude(consistency: Consistency): Consistency {
    const { counts, violation } = this;
    const verdict = violation === null ? consistency.verdict : "violated";
    return { ...consistency, verdict, replicaLogs: { ...counts, violation } };
  }

  private addEvent(event: LogEvent): void {
    const { kind, shard, server, incarnation, sequence, index } = event;
    const id = shard * this.settings.servers.count + server;
    if (!this.members.has(id)) this.members.set(id, { incarnation, sequence: 0, commitIndex: 0 });
    const member = this.members.get(id) as MemberState;
    if (incarnation > member.incarnation) [member.incarnation, member.sequence] = [incarnation, 0];
    // A killed host's journal repeats events that the host had already reported.
    if (incarnation < member.incarnation || sequence <= member.sequence) return;
    this.counts.skipped += sequence - member.sequence - 1;
    member.sequence = sequence;
    if (kind === LogEventKind.RECOVERED) {
      if (index >= member.commitIndex) return;
      this.fail(event, member.commitIndex, `had committed it, but restarted with a log that ends at index ${index}`);
      return;
    }
    if (kind !== LogEventKind.TRUNCATED) member.commitIndex = Math.max(member.commitIndex, index);
    const slots = this.slotsByShard[shard] as Slots;
    const row = this.rowOf(slots, index);
    if (row === undefined) this.counts.skipped++;
    else {
      if (kind === LogEventKind.TRUNCATED) slots.truncations.set(row, [...(slots.truncations.get(row) ?? []), event]);
      else this.compare(slots.rows, row, event);
      if (slots.truncations.size > 0) this.checkTruncations(slots, row);
    }
  }

  /** Undefined if the index is too old to be remembered. */
  private rowOf(slots: Slots, index: number): number | undefined {
    const row = (index - Math.floor(index / this.slotsPerShard) * this.slotsPerShard) * ROW_WIDTH;
    if (row >= slots.rows.length) {
      const grown = new Float64Array(Math.min(2 * (row + ROW_WIDTH), this.slotsPerShard * ROW_WIDTH)).fill(-1);
      grown.set(slots.rows);
      slots.rows = grown;
    }
    const { rows, truncations } = slots;
    if ((rows[row + Cell.index] as number) < index) {
      rows[row + Cell.index] = index;
      rows[row + Cell.byTerm] = Number.POSITIVE_INFINITY;
      rows[row + Cell.kind] = UNCOMMITTED;
      if (truncations.size > 0) truncations.delete(row);
    }
    return rows[row + Cell.index] === index ? row : undefined;
  }

  private compare(rows: Float64Array, row: number, event: LogEvent): void {
    const { kind, term, checksum } = event;
    const firstKind = rows[row + Cell.kind];
    const firstTerm = rows[row + Cell.term];
    const hasChecksums = kind === LogEventKind.COMMITTED && firstKind === LogEventKind.COMMITTED;
    if (hasChecksums) this.counts.compared++;
    else if (kind === LogEventKind.COMMITTED) this.counts.committed++;
    if (firstKind !== UNCOMMITTED && (firstTerm !== term || (hasChecksums && rows[row + Cell.checksum] !== checksum))) {
      const other = `${this.committerOf(rows, row)} committed a different one, of term ${firstTerm}`;
      this.fail(event, event.index, `committed an entry of term ${term}, but ${other}`);
    }
    rows[row + Cell.byTerm] = Math.min(rows[row + Cell.byTerm] as number, event.currentTerm);
    if (firstKind === LogEventKind.COMMITTED) return;
    rows[row + Cell.kind] = kind;
    rows[row + Cell.term] = term;
    rows[row + Cell.checksum] = checksum;
    rows[row + Cell.server] = event.server;
    rows[row + Cell.incarnation] = event.incarnation;
  }

  private checkTruncations({ rows, truncations }: Slots, row: number): void {
    const unsafe = truncations
      .get(row)
      ?.find(
        ({ term, currentTerm }) => term === rows[row + Cell.term] && currentTerm >= (rows[row + Cell.byTerm] as number),
      );
    if (unsafe === undefined) return;
    const committer = this.committerOf(rows, row);
    this.fail(unsafe, unsafe.index, `truncated, in term ${unsafe.currentTerm}, the entry that ${committer} committed`);
  }

  private committerOf(rows: Float64Array, row: number): string {
    return this.nameOf({
      server: rows[row + Cell.server] as number,
      incarnation: rows[row + Cell.incarnation] as number,
    });
  }

  private fail(event: LogEvent, index: number, what: string): void {
    this.violation ??= `In replica set ${event.shard + 1}, at index ${index}, ${this.nameOf(event)} ${what}.`;
  }

  private nameOf({ server, incarnation }: Pick<LogEvent, "server" | "incarnation">): string {
    return `${nameOf(this.settings, server)}${incarnation > 0 ? ` (after restart ${incarnation})` : ""}`;
  }
}
