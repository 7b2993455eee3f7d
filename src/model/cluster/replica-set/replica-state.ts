import type { Base, Entry, Stored, Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { Counter } from "../../actor/metrics.js";
import { Journal } from "../../storage/journal.js";
import type { RecordStore } from "../../storage/record-store.js";
import { type Key, keyOf } from "../../workload/operation.js";
import { EntryLog } from "./entry-log.js";
import { Sessions } from "./sessions.js";

/** However few entries that is, since values may be large. */
const BYTES_KEPT_MAX = 64 * 1024 * 1024;

/**
 * All that a member must not forget: its term, vote and log, and the values that the log has led to.
 * Each change is in the durable log before its method returns.
 *
 * Values are copied for a compaction or a snapshot while writes go on, so they may be newer than the base.
 * That is safe: they are all committed, and applying the entries after the base again leads to the same state.
 */
export class ReplicaState {
  term = 1;
  votedFor: Address | null;
  /** Entries are applied as soon as they are known to be committed. */
  commitIndex = 0;
  sessions = new Sessions();
  readonly log = new EntryLog();
  /** For each key, its newest write that is not committed yet. */
  private readonly uncommitted = new Map<Key, Entry>();
  private readonly journal: Journal;

  /** Term 1 is the first primary's, by a vote that nobody had to cast. */
  constructor(
    private readonly context: ActorContext,
    shard: number,
    firstPrimary: Address,
    readonly store: RecordStore,
    private readonly entriesKept: number,
  ) {
    this.votedFor = firstPrimary;
    this.journal = new Journal(context.openLog(`shard-${shard + 1}`), store, entriesKept, () => this.restate());
    this.recover();
  }

  vote(term: number, candidate: Address | null): void {
    this.term = term;
    this.votedFor = candidate;
    this.journal.append({ vote: { term, candidate } });
  }

  /** An entry that conflicts with one in the log replaces it and all that follow. */
  append(entry: Entry): void {
    this.journal.append({ entry });
    const replaced = this.log.put(entry);
    if (replaced.length === 0) this.index(entry);
    else {
      this.context.metrics.add(Counter.rolledBack, replaced.filter(({ write }) => write !== null).length);
      this.reindex();
    }
  }

  uncommittedWriteTo(key: Key): Entry | undefined {
    return this.uncommitted.get(key);
  }

  /** `onForgotten` hears of each write that was not applied and may never have been. */
  commit(index: number, onForgotten?: (entry: Entry) => void): void {
    while (this.commitIndex < index) {
      const entry = this.log.at(++this.commitIndex);
      if (!this.apply(entry)) onForgotten?.(entry);
    }
    this.journal.tidy();
  }

  /** Drops old entries from memory, in large steps. Those after `neededAfter` are kept for longer. */
  trim(neededAfter = Number.POSITIVE_INFINITY): void {
    const { log, commitIndex, entriesKept } = this;
    const index = Math.max(Math.min(commitIndex - entriesKept, neededAfter), commitIndex - 10 * entriesKept);
    if (index - log.baseIndex > entriesKept / 4) this.forgetUpTo(index);
    else if (log.routing(log.baseIndex, BYTES_KEPT_MAX) < commitIndex) {
      this.forgetUpTo(log.routing(commitIndex, -0.75 * BYTES_KEPT_MAX));
    }
  }

  /** Part of a primary's snapshot. */
  absorb(values: Stored[]): void {
    this.journal.append({ values });
    this.storeAll(values);
  }

  /** Every part has been absorbed. */
  install(base: Base): void {
    this.journal.append({ base });
    this.rebase(base);
    this.reindex();
    this.journal.tidy();
  }

  baseNow(): Base {
    const { commitIndex: index } = this;
    return { index, term: this.log.termAt(index) as number, sessions: this.sessions.save(), isInstalled: false };
  }

  private forgetUpTo(index: number): void {
    this.log.moveBase(index, this.log.termAt(index) as number);
  }

  private apply(entry: Entry): boolean {
    if (entry.write === null) return true;
    const key = keyOf(entry.write);
    if (this.uncommitted.get(key) === entry) this.uncommitted.delete(key);
    const status = this.sessions.statusOf(entry);
    if (status !== "new") return status === "applied";
    this.sessions.record(entry);
    this.store.set(key, entry.write.value as Value);
    return true;
  }

  private index(entry: Entry): void {
    if (entry.write !== null && this.sessions.statusOf(entry) === "new")
      this.uncommitted.set(keyOf(entry.write), entry);
  }

  private reindex(): void {
    this.uncommitted.clear();
    for (const entry of this.log.after(this.commitIndex)) this.index(entry);
  }

  private storeAll(values: readonly Stored[]): void {
    for (const stored of values) this.store.set(keyOf(stored), stored.value as Value);
  }

  private rebase({ index, term, sessions }: Base): void {
    this.log.moveBase(index, term);
    this.commitIndex = index;
    this.sessions = new Sessions(sessions);
  }

  private restate(): void {
    this.vote(this.term, this.votedFor);
    this.journal.append({ base: this.baseNow() });
    for (const entry of this.log.after(this.commitIndex)) this.journal.append({ entry });
  }

  private recover(): void {
    const { log } = this;
    for (const { vote, entry, values, base } of this.journal.replay()) {
      if (vote !== null) [this.term, this.votedFor] = [vote.term, vote.candidate];
      // An entry that a compaction restated is there already, and must not cut off those after it.
      const isNew = entry !== null && entry.index > log.baseIndex && log.termAt(entry.index) !== entry.term;
      if (isNew && entry.index <= log.lastIndex + 1) log.put(entry);
      this.storeAll(values);
      if (base === null) continue;
      // The crash may have come before this compaction had copied the values, and they then follow from the entries.
      while (!base.isInstalled && this.commitIndex < Math.min(base.index, log.lastIndex)) {
        this.apply(log.at(++this.commitIndex));
      }
      this.rebase(base);
    }
    this.reindex();
  }
}
