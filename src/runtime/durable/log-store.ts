import type { tailrace as wire } from "#wire";
import type { Address } from "../../model/actor/actor.js";
import type { DurableLog } from "../../model/actor/durable-log.js";
import { Random } from "../../model/actor/random.js";
import { FileSegments } from "./file-segments.js";
import { MemorySegments } from "./memory-segments.js";
import { SegmentedLog, type Segments } from "./segmented-log.js";

const JOURNAL = "history";

/** The durable logs of one host's actors: files if the setup names a folder, and otherwise memory. */
export class LogStore {
  private readonly inMemory = new Map<string, Segments>();
  private readonly open = new Map<Address, SegmentedLog[]>();

  constructor(private readonly setup: wire.HostSetup) {}

  openLog(actor: Address, name: string): DurableLog | null {
    if (!this.setup.keepsLogs) return null;
    const log = new SegmentedLog(this.segmentsOf(`${actor}-${name}`));
    this.open.set(actor, [...(this.open.get(actor) ?? []), log]);
    return log;
  }

  onCrash(actor: Address): void {
    for (const log of this.open.get(actor) ?? []) log.abandon();
    this.open.delete(actor);
  }

  private segmentsOf(name: string): Segments {
    const { stateFolder, seed } = this.setup;
    if (stateFolder !== "") return new FileSegments(stateFolder, name);
    const segments = this.inMemory.get(name) ?? new MemorySegments(new Random(seed, name));
    this.inMemory.set(name, segments);
    return segments;
  }
}

/** A host that can be killed writes its clients' history here, so that steps it has not yet reported survive the kill. */
export function openJournal(stateFolder: string, host: number): SegmentedLog {
  return new SegmentedLog(new FileSegments(stateFolder, `${JOURNAL}-${host}`));
}

/** Reads and empties a killed host's journal. */
export function recoverJournal(stateFolder: string, host: number): wire.History.$Properties | null {
  if (stateFolder === "") return null;
  const journal = openJournal(stateFolder, host);
  const steps = Buffer.concat([...journal.replay()]);
  journal.deleteOldSegments();
  return steps.length === 0 ? null : { host, steps };
}
