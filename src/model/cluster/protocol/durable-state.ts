import type { Value } from "../../../wire/generated/codec.js";
import type { ActorContext } from "../../actor/actor.js";
import type { DurableLog } from "../../actor/durable-log.js";
import type { GroupCommit } from "../../storage/group-commit.js";
import { RecordStore } from "../../storage/record-store.js";
import type { Key } from "../../workload/operation.js";
import type { Records } from "../../workload/records.js";
import { decodeData, encodeData, isValue } from "./plain-data.js";

const CHANGES_BEFORE_COMPACTION_MIN = 1000;
/** A compaction copies this many rows for each change that is logged meanwhile, so that it soon ends. */
const ROWS_COPIED_PER_CHANGE = 4;

/** A change to a table, or with `null` to the store. Without a row, it is a deletion. */
type Change = [table: string | null, key: Key, row?: unknown];
type OnChange = (key: Key, row?: unknown) => void;

/** A server's values. A key that has not been written has the workload's initial value, if it has one. */
export interface Store {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): void;
  /** Returns the key to its initial value. A client's delete is a write, of a value whose `tombstone` is true. */
  delete(key: Key): void;
  /** The keys that have been written. */
  keys(): IterableIterator<Key>;
}

class ValueStore extends RecordStore implements Store {
  onChange: OnChange | undefined;
  protected override readonly written = new Map<Key, Value>();

  override set(key: Key, value: Value): void {
    if (!isValue(value)) throw new TypeError("the store holds only the values of requests. Keep other data in a table");
    super.set(key, value);
    this.onChange?.(key, value);
  }

  delete(key: Key): void {
    if (this.written.delete(key)) this.onChange?.(key);
  }

  keys(): IterableIterator<Key> {
    return this.written.keys();
  }
}

class Table extends Map<Key, unknown> {
  onChange: OnChange | undefined;

  override set(key: Key, row: unknown): this {
    if (typeof key !== "string" && !Number.isFinite(key)) throw new TypeError("a table's keys are numbers or strings");
    this.onChange?.(key, row);
    return super.set(key, row);
  }

  override delete(key: Key): boolean {
    if (this.has(key)) this.onChange?.(key);
    return super.delete(key);
  }

  override clear(): void {
    for (const key of this.keys()) this.delete(key);
  }
}

const idOf = ([table, key]: Change): string => JSON.stringify([table, key]);

/**
 * A protocol's store and tables at one server, and the log that makes them durable. Each sync is one record, so a
 * restart finds exactly the state as it was when some sync was asked for.
 */
export class DurableState {
  readonly store: ValueStore;
  private readonly tables = new Map<string, Table>();
  private readonly log: DurableLog | null;
  private readonly unsynced = new Map<string, Change>();
  /** What the log comes to, as JSON. Compaction copies from here, since the tables also hold unsynced changes. */
  private readonly synced = new Map<string, string>();
  private loggedChanges = 0;
  private copying: Iterator<string> | undefined;
  private syncsUnderWay = 0;

  constructor(
    private readonly context: ActorContext,
    records: Records,
    private readonly groupCommit: GroupCommit | undefined,
  ) {
    this.store = new ValueStore(records);
    this.store.onChange = (key, row) => this.note([null, key, row]);
    this.log = context.openLog("protocol");
    for (const record of this.log?.replay() ?? []) {
      for (const [name, key, row] of decodeData(new TextDecoder().decode(record)) as Change[]) {
        const target = name === null ? this.store : this.table(name);
        if (row === undefined) target.delete(key);
        else target.set(key, row as Value);
        this.loggedChanges++;
      }
    }
    for (const [id, { text, isRow }] of this.takeUnsynced().changes) if (isRow) this.synced.set(id, text);
  }

  table(name: string): Map<Key, unknown> {
    let table = this.tables.get(name);
    if (table === undefined) {
      table = new Table();
      table.onChange = (key, row) => this.note([name, key, row]);
      this.tables.set(name, table);
    }
    return table;
  }

  /** It never calls back at once, so that a protocol behaves the same with and without a disk. */
  sync(onSynced: () => void): void {
    const { context, groupCommit } = this;
    const { changes, bytes } = this.takeUnsynced();
    const finish = (): void => {
      this.syncsUnderWay--;
      this.append(changes);
      onSynced();
    };
    const isDurable = this.syncsUnderWay++ === 0 && changes.size === 0;
    if (isDurable || groupCommit === undefined) context.at(context.now(), finish);
    else {
      groupCommit.add(bytes);
      groupCommit.afterSync(finish);
    }
  }

  private note(change: Change): void {
    this.unsynced.set(idOf(change), change[2] === undefined ? [change[0], change[1]] : change);
  }

  private takeUnsynced(): { changes: Map<string, Logged>; bytes: number } {
    const changes = new Map<string, Logged>();
    let bytes = 0;
    for (const [id, change] of this.unsynced) {
      const { json, valueBytes } = encodeData(change);
      changes.set(id, { text: json, isRow: change.length > 2 });
      bytes += json.length + valueBytes;
    }
    this.unsynced.clear();
    return { changes, bytes };
  }

  private append(changes: ReadonlyMap<string, Logged>): void {
    const { log, synced } = this;
    if (log === null || changes.size === 0) return;
    if (this.copying === undefined && this.loggedChanges > Math.max(CHANGES_BEFORE_COMPACTION_MIN, 2 * synced.size)) {
      log.rotate();
      this.copying = synced.values();
      this.loggedChanges = 0;
    }
    const texts: string[] = [];
    for (const [id, { text, isRow }] of changes) {
      if (isRow) synced.set(id, text);
      else synced.delete(id);
      texts.push(text);
    }
    let isCopied = false;
    for (let left = ROWS_COPIED_PER_CHANGE * changes.size; this.copying !== undefined && left > 0; left--) {
      const next = this.copying.next();
      if (next.done) [this.copying, isCopied] = [undefined, true];
      else texts.push(next.value);
    }
    log.append(new TextEncoder().encode(`[${texts.join()}]`));
    this.loggedChanges += texts.length;
    if (isCopied) log.deleteOldSegments();
  }
}

/** A change as JSON. It is either a row or a deletion. */
interface Logged {
  readonly text: string;
  readonly isRow: boolean;
}
