import type { Consistency, HistoryOperation } from "../../metrics/result-schema.js";
import { Fifo } from "../../model/actor/fifo.js";
import { type Entry, IdTable } from "../../model/actor/id-table.js";
import { EntryIndex } from "../../model/storage/cache/entry-index.js";
import { NO_ENTRY } from "../../model/storage/cache/entry-list.js";
import { KeyTable } from "../../model/storage/key-table.js";
import { type Key, keyOf } from "../../model/workload/operation.js";
import { type Step, StepKind } from "../../wire/generated/codec.js";
import { type Cluster, FIRST_VALUE, type Operation, Register, type Version, type Violation } from "./register.js";
import { StaleReadCounter } from "./stale-reads.js";

/** Overwritten values are remembered for a while, so that a witness can show the write that a stale read returned. */
const SUPERSEDED_KEPT = 20_000;
const RETIRED_AT_ONCE = 2000;
const LOST_LISTED_MAX = 5;

const WHY = {
  stale: "A read returned a value that another write had certainly replaced before the read began.",
  unknown:
    "A read returned a value that was replaced long before, or that nobody had begun to write, such as a delete as a live value.",
};

interface KeyState {
  readonly register: Register;
  isViolated: boolean;
  hasAcknowledgedWrite: boolean;
  /** The values of its recent deletes, oldest first. */
  deletes: Version[] | undefined;
}

interface Open extends Entry<Open> {
  readonly operation: Operation;
  /** The key's place in `keys` and `states`. */
  readonly place: number;
  readonly beginning: Step;
}

/** Is told when each operation begins and ends, in order of time. `value` names what it wrote or read, or is empty. */
export interface HistoryWriter {
  onBegin(operation: Operation, key: Key, value: string, atMs: number): void;
  onEnd(operation: Operation, key: Key, value: string, atMs: number, hasSucceeded: boolean): void;
}

function versionOf({ version, writer, tombstone }: Step): Version {
  return version === 0 ? FIRST_VALUE : { version, writer, tombstone };
}

/** Checks every key of a history as its steps come, in memory that grows with the keys and not with the steps. */
export class Checker {
  operations = 0;
  succeeded = 0;
  violatedKeys = 0;
  lostWrites = 0;
  readonly staleReads = new StaleReadCounter();
  /** The first that was found. */
  violation: (Violation & { readonly key: Key }) | undefined;
  readonly lost: Array<{ readonly key: Key; readonly write: Operation }> = [];
  private readonly keys: Key[] = [];
  private readonly placeOfKey = new EntryIndex();
  /** Undefined for a key that has only been read, and has had its first value each time. */
  private readonly states: Array<KeyState | undefined> = [];
  private readonly open = new IdTable<Open>();
  /** By client, by incarnation, and by the sequence number of the beginning. */
  private readonly openBySequence: Array<Array<KeyTable<Open>>> = [];
  private readonly superseded = new Fifo<Cluster>();

  constructor(
    private readonly nameOf: (client: number) => string,
    private readonly historyWriter?: HistoryWriter,
  ) {}

  /** A history in which nothing succeeded is linearizable whatever the cluster did. */
  get isVacuous(): boolean {
    return this.operations > 0 && this.succeeded === 0;
  }

  keysWritten(): Key[] {
    return this.keys.filter((_, place) => this.states[place]?.hasAcknowledgedWrite);
  }

  add(step: Step, atMs = step.atMs): void {
    if (step.kind < StepKind.SUCCEEDED) this.begin(step, atMs);
    else this.end(this.openOf(step).take(step.ends), atMs, step.kind === StepKind.SUCCEEDED ? step : undefined);
  }

  /** Ends a crashed client's open operations, with unknown outcomes. */
  abandon(client: number, incarnation: number, atMs: number): void {
    for (const { beginning } of this.open.all()) {
      if (beginning.client === client && beginning.incarnation === incarnation)
        this.end(this.openOf(beginning).take(beginning.sequence), atMs, undefined);
    }
  }

  /** `isComplete` is false if steps may be missing from the history's end. A violation before then still stands. */
  conclude(isComplete: boolean, wasReadBack: boolean): Consistency {
    const { violation, operations, violatedKeys } = this;
    const rounded = (atMs: number): number => Number(atMs.toFixed(3));
    const show = (key: Key, { client, isWrite, value, startMs, endMs }: Operation): HistoryOperation => ({
      key,
      client: this.nameOf(client),
      operation: isWrite ? "write" : "read",
      value: this.nameOfValue(value),
      startMs: rounded(startMs),
      endMs: Number.isFinite(endMs) ? rounded(endMs) : null,
    });
    const passed = isComplete && !this.isVacuous ? "linearizable" : "unchecked";
    return {
      verdict: violation === undefined ? passed : "violated",
      lostWrites: wasReadBack ? this.lostWrites : null,
      operations,
      keys: this.keys.length,
      violatedKeys,
      witness:
        violation === undefined
          ? null
          : { why: WHY[violation.cause], operations: violation.operations.map((one) => show(violation.key, one)) },
      lost: this.lost.map(({ key, write }) => show(key, write)),
    };
  }

  private nameOfValue(value: Version | null): string {
    if (value === null) return "";
    if (value === FIRST_VALUE) return "initial";
    return `${value.tombstone ? "deleted by " : ""}${this.nameOf(value.writer)}@${value.version}`;
  }

  private openOf({ client, incarnation }: Step): KeyTable<Open> {
    this.openBySequence[client] ??= [];
    this.openBySequence[client][incarnation] ??= new KeyTable();
    return this.openBySequence[client][incarnation];
  }

  private placeOf(key: Key): number {
    const known = this.placeOfKey.get(key);
    if (known !== NO_ENTRY) return known;
    this.placeOfKey.add(key, this.keys.length);
    this.states.push(undefined);
    return this.keys.push(key) - 1;
  }

  private stateAt(place: number): KeyState {
    this.states[place] ??= {
      register: new Register(this.onSuperseded),
      isViolated: false,
      hasAcknowledgedWrite: false,
      deletes: undefined,
    };
    return this.states[place];
  }

  private readonly onSuperseded = (cluster: Cluster): void => this.superseded.push(cluster);

  private begin(step: Step, atMs: number): void {
    const key = keyOf(step);
    const place = this.placeOf(key);
    const isWrite = step.kind === StepKind.WRITE;
    const value = isWrite ? versionOf(step) : null;
    const operation = { client: step.client, isWrite, startMs: atMs, endMs: Number.POSITIVE_INFINITY, value };
    const open = { id: 0, older: null, newer: null, operation, place, beginning: step };
    this.operations++;
    this.open.add(open);
    this.openOf(step).set(step.sequence, open);
    if (value !== null) {
      const state = this.stateAt(place);
      state.register.beginWrite(operation);
      if (step.tombstone) {
        state.deletes ??= [];
        while (state.deletes.length > 0 && !state.register.knows(state.deletes[0] as Version)) state.deletes.shift();
        state.deletes.push(value);
      }
    }
    this.historyWriter?.onBegin(operation, key, this.nameOfValue(value), atMs);
  }

  private end(open: Open | undefined, atMs: number, success: Step | undefined): void {
    if (open === undefined) return;
    const { operation, place } = open;
    this.open.remove(open.id);
    if (success !== undefined) this.succeed(open, atMs, success);
    const hasSucceeded = success !== undefined;
    this.historyWriter?.onEnd(
      operation,
      this.keys[place] as Key,
      this.nameOfValue(operation.value),
      atMs,
      hasSucceeded,
    );
    if (this.superseded.size >= SUPERSEDED_KEPT + RETIRED_AT_ONCE && this.operations % 64 === 0) this.retireOld(atMs);
  }

  private succeed({ operation, place, beginning }: Open, atMs: number, success: Step): void {
    const { isWrite, startMs } = operation;
    const fitting = success.isAbsent && !isWrite ? this.deleteSeenBy(startMs, this.states[place]) : undefined;
    const value = operation.value ?? fitting ?? versionOf(success);
    const state = value === FIRST_VALUE ? this.states[place] : this.stateAt(place);
    operation.endMs = atMs;
    operation.value = value;
    this.succeeded++;
    if (beginning.kind === StepKind.READ) this.staleReads.add(startMs, value, state?.register);
    if (state === undefined) return;
    if (isWrite) state.hasAcknowledgedWrite = true;
    if (beginning.kind === StepKind.READ_BACK)
      this.countLost(this.keys[place] as Key, state.register.writesAfter(value));
    const violation = fitting === undefined ? state.register.end(operation) : undefined;
    if (violation === undefined || state.isViolated) return;
    state.isViolated = true;
    this.violatedKeys++;
    this.violation ??= { ...violation, key: this.keys[place] as Key };
  }

  /** A read that found nothing may have seen any delete. It passes if one fits, and proves nothing about their order. */
  private deleteSeenBy(startMs: number, state: KeyState | undefined): Version | undefined {
    return state?.deletes?.findLast((one) => state.register.allows(one, startMs));
  }

  private countLost(key: Key, writes: readonly Operation[]): void {
    this.lostWrites += writes.length;
    for (const write of writes.slice(0, LOST_LISTED_MAX - this.lost.length)) this.lost.push({ key, write });
  }

  /** A value must stay while a read that began before it was overwritten is still open. */
  private retireOld(nowMs: number): void {
    const { superseded } = this;
    const oldestOpenMs = this.open.oldest?.operation.startMs ?? nowMs;
    while (superseded.size > SUPERSEDED_KEPT) {
      const cluster = superseded.peek() as Cluster;
      if ((cluster.successor?.firstToEnd?.endMs as number) >= oldestOpenMs) return;
      superseded.shift();
      cluster.register.retire(cluster);
    }
  }
}
