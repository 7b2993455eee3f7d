import type { Request, Role, Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { Journal } from "../../storage/journal.js";
import type { RecordStore } from "../../storage/record-store.js";
import { keyOf } from "../../workload/operation.js";
import { type Answer, DONE, type Replication, read } from "./replication.js";

const RECORDS_BEFORE_COMPACTION_MIN = 1000;

/** On a ring, clients do the replicating. A server keeps the newest value that it has been sent, durably. */
export class RingReplica implements Replication {
  private readonly journal: Journal;

  constructor(
    context: ActorContext,
    private readonly store: RecordStore,
  ) {
    this.journal = new Journal(context.openLog("ring"), store, RECORDS_BEFORE_COMPACTION_MIN);
    for (const { values } of this.journal.replay()) {
      for (const stored of values) store.put(keyOf(stored), stored.value as Value);
    }
  }

  storeOf(): RecordStore {
    return this.store;
  }

  roleIn(shard: number): Role {
    return { shard, term: 0, primary: null, askedAtMs: null };
  }

  execute(_client: Address, request: Request, onAnswer: (answer: Answer) => void): void {
    const { record, name, value } = request;
    if (value !== null && this.store.put(keyOf(request), value)) {
      this.journal.append({ values: [{ record, name, value }] });
      this.journal.compactIfDue();
    }
    onAnswer(value === null ? read(this.store, request) : DONE);
  }
}
