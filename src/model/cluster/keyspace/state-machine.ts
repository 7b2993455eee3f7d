import {
  ChangeKind,
  type Completion,
  decodeEffects,
  encodeEffects,
  type RealClock,
} from "../../../wire/generated/codec.js";
import { Completions } from "./completions.js";
import { packChange, packWords, unpackChange, unpackWords } from "./encoding.js";
import { type Change, Keyspace } from "./keyspace.js";
import type { Bytes } from "./reply.js";

/** As `Effects` in keyspace.proto. */
export interface Update {
  readonly changes?: readonly Change[];
  readonly completion?: Completion | null;
  readonly clock?: RealClock | null;
  readonly versionedKeys?: readonly Bytes[];
}

export function encodeUpdate({
  changes = [],
  completion = null,
  clock = null,
  versionedKeys = [],
}: Update): Uint8Array {
  return encodeEffects({
    changes: changes.map(packChange),
    completion,
    clock,
    versionedKeys: packWords(versionedKeys),
  });
}

export function decodeUpdate(bytes: Uint8Array): Update {
  const { changes, completion, clock, versionedKeys } = decodeEffects(bytes);
  return {
    changes: changes.map(unpackChange),
    // The result is copied, since decoded bytes are a view that would keep their whole slab in memory.
    completion: completion && { ...completion, result: new Uint8Array(completion.result) },
    clock,
    versionedKeys: unpackWords(versionedKeys),
  };
}

/** All the state that the gateway's commands leave in a replica set, as of some point in its log. */
export class StateMachine {
  readonly keyspace = new Keyspace();
  readonly completions = new Completions();
  /** Null until the first command. Its origin never falls, so a key that has expired stays expired. */
  clock: RealClock | null = null;

  apply({ changes = [], completion, clock }: Update): void {
    for (const change of changes) this.keyspace.apply(change);
    if (completion) this.completions.add(completion);
    this.clock = this.laterClock(clock ?? null);
  }

  /** Unix time in whole milliseconds, by its own clock or by a command's, whichever is later. */
  unixMsAt(scenarioMs: number, commandClock: RealClock | null = null): number {
    const { originMs = 0, slowdown = 1 } = this.laterClock(commandClock) ?? {};
    return Math.floor(originMs + slowdown * scenarioMs);
  }

  /** Updates that together rebuild it. There are none before the first command. */
  *contents(): Generator<Update> {
    if (this.clock === null) return;
    yield { clock: this.clock };
    for (const change of this.keyspace.contents()) yield { changes: [change] };
    for (const completion of this.completions.all()) yield { completion };
  }

  /** It changes in place, so that a `contents` under way goes on with the new state. */
  replaceWith(other: StateMachine): void {
    this.keyspace.apply({ kind: ChangeKind.FLUSH });
    for (const update of other.contents()) this.apply(update);
  }

  private laterClock(other: RealClock | null): RealClock | null {
    return this.clock === null || (other !== null && other.originMs > this.clock.originMs) ? other : this.clock;
  }
}
