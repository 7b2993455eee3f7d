import type { Cancel, Copy } from "../../../wire/generated/codec.js";
import { EntryIndex } from "../../storage/cache/entry-index.js";
import { NO_ENTRY } from "../../storage/cache/entry-list.js";
import { KeyTable } from "../../storage/key-table.js";
import type { Job } from "./job.js";

const EARLY_CANCELS_KEPT = 4096;
const INCARNATIONS_TOLD_APART = 64;
const ADDRESSES_MAX = 32_768;

function idOf({ client, incarnation, readId }: Cancel): number {
  return (readId * INCARNATIONS_TOLD_APART + (incarnation % INCARNATIONS_TOLD_APART)) * ADDRESSES_MAX + client;
}

/** The cancel that would remove a job's other copies. The job's request must have a `copy`. */
export function cancelOf({ client, request }: Job): Cancel {
  return { client, incarnation: request.incarnation, readId: (request.copy as Copy).readId };
}

/** Finds the queued copies of a read for a cancel. A cancel may come before the copy does. */
export class WaitingCopies {
  private readonly jobs = new KeyTable<Job[]>();
  private earlyCancels = new EntryIndex();
  private olderEarlyCancels = new EntryIndex();

  wasCancelled(job: Job): boolean {
    const id = idOf(cancelOf(job));
    return take(this.earlyCancels, id) || take(this.olderEarlyCancels, id);
  }

  add(job: Job): void {
    const id = idOf(cancelOf(job));
    const others = this.jobs.get(id);
    this.jobs.set(id, others === undefined ? [job] : [...others, job]);
  }

  remove(job: Job): void {
    const id = idOf(cancelOf(job));
    const jobs = this.jobs.take(id);
    if (jobs === undefined || (jobs.length === 1 && jobs[0] === job)) return;
    this.jobs.set(
      id,
      jobs.filter((other) => other !== job),
    );
  }

  /** If no copy is waiting, the next one to arrive counts as cancelled. */
  find(cancel: Cancel): readonly Job[] {
    const id = idOf(cancel);
    const jobs = this.jobs.get(id);
    if (jobs !== undefined) return jobs;
    if (this.earlyCancels.get(id) === NO_ENTRY) this.earlyCancels.add(id, 0);
    if (this.earlyCancels.size >= EARLY_CANCELS_KEPT)
      [this.olderEarlyCancels, this.earlyCancels] = [this.earlyCancels, new EntryIndex()];
    return [];
  }
}

function take(ids: EntryIndex, id: number): boolean {
  const isThere = ids.size > 0 && ids.get(id) !== NO_ENTRY;
  if (isThere) ids.delete(id);
  return isThere;
}
