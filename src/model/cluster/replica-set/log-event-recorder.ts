import { type Entry, encodeLogEvents, encodeLogRecord, LogEventKind } from "../../../wire/generated/codec.js";
import type { ActorContext } from "../../actor/actor.js";
import { hashBytes } from "../../actor/random.js";

/** Reports what one member commits and truncates, outside the emulated network, so that replicas can be compared. */
export class LogEventRecorder {
  private sequence = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly shard: number,
  ) {}

  recordCommitted(currentTerm: number, entry: Entry): void {
    const bytes = encodeLogRecord({ hardState: null, entry, values: [], snapshot: null });
    this.record(LogEventKind.COMMITTED, currentTerm, entry, hashBytes(0, bytes));
  }

  record(kind: LogEventKind, currentTerm: number, { index, term }: Pick<Entry, "index" | "term">, checksum = 0): void {
    const { shard } = this;
    const { self: server, incarnation, metrics } = this.context;
    const event = { kind, shard, server, incarnation, sequence: ++this.sequence, currentTerm, index, term, checksum };
    metrics.recordLogEvents(encodeLogEvents({ events: [event] }));
  }
}
