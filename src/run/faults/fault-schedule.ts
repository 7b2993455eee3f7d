import { formatDuration, toMs } from "../../base/units.js";
import type { Address } from "../../model/actor/actor.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { ActorDirectory } from "../../scenario/faults/actor-directory.js";
import { drawChaos } from "../../scenario/faults/chaos.js";
import { describeFault, grammarOf, isUndo, namesOf, verbOf } from "../../scenario/faults/verbs.js";
import type { Fault } from "../../scenario/schema/faults.js";
import type { Scenario } from "../../scenario/schema/scenario.js";
import type { Effect } from "./effects.js";
import type { FaultEvent, FaultInjector } from "./fault-injector.js";

const RESTARTS_FORESEEN_MAX = 10_000;
const MISSES_NAMED_MAX = 5;

type Faulty = Pick<Scenario, "faults" | "chaos">;

interface Due {
  readonly atMs: number;
  /** Its entry's place in the scenario, which orders those that are due together. */
  readonly rank: number;
  readonly fault: Fault;
  /** One of these is set: what it undoes, or the firings that follow it. */
  readonly undoes?: Effect;
  readonly later?: Iterator<Fault>;
}

function* firingsOf(fault: Fault): Generator<Fault> {
  yield fault;
  if (fault.every === undefined) return;
  const untilMs = fault.until === undefined ? Number.POSITIVE_INFINITY : toMs(fault.until);
  for (let count = 1; toMs(fault.at) + count * toMs(fault.every) <= untilMs; count++) {
    yield { ...fault, at: `${toMs(fault.at) + count * toMs(fault.every)}ms` };
  }
}

/** One for each entry and one for chaos, each in order of time, and perhaps endless. */
function seriesOf({ faults, chaos }: Faulty, directory: ActorDirectory): Array<Generator<Fault>> {
  return [...faults.map(firingsOf), ...(chaos === "none" ? [] : [drawChaos(chaos, directory.settings)])];
}

/** Every actor that may be restarted within this time, once for each occasion and in order of time. */
export function expectedRestarts(scenario: Faulty, directory: ActorDirectory, lengthMs: number): Address[] {
  const restartsByName = scenario.faults.some(({ restart }) => restart !== undefined);
  const crashes: Fault[] = [];
  for (const series of seriesOf(scenario, directory)) {
    let seen = 0;
    for (const fault of series) {
      if ((seen > 0 && toMs(fault.at) >= lengthMs) || ++seen > RESTARTS_FORESEEN_MAX) break;
      if (fault.crash !== undefined && (restartsByName || fault.for !== undefined)) crashes.push(fault);
    }
  }
  return crashes
    .sort((first, second) => toMs(first.at) - toMs(second.at))
    .slice(0, RESTARTS_FORESEEN_MAX / Math.min(RESTARTS_FORESEEN_MAX, directory.servers.length) + 1)
    .flatMap((fault) => namesOf(fault).flatMap((name) => directory.named(name) ?? directory.servers));
}

/** Fires a scenario's faults at their times, with their repeats and undos. */
export class FaultSchedule {
  private due: Due[] = [];
  private readonly misses: string[] = [];

  /** `onFaultEvent` hears the time for which each was planned. */
  constructor(
    private readonly scenario: Faulty,
    private readonly directory: ActorDirectory,
    private readonly runtime: Pick<Runtime, "at">,
    private readonly injector: FaultInjector,
    private readonly onFaultEvent: (faultEvent: FaultEvent, plannedAtMs: number) => void,
  ) {}

  start(): void {
    for (const [rank, later] of seriesOf(this.scenario, this.directory).entries()) this.planNext(rank, later);
  }

  /** Fires a fault that is in no scenario, and plans its undo. */
  fireNow(fault: Fault): FaultEvent {
    return this.fire({ atMs: toMs(fault.at), rank: Number.POSITIVE_INFINITY, fault });
  }

  willRestart(actor: Address): boolean {
    const reaches = (name: string): boolean => name === "all" || (this.directory.named(name)?.includes(actor) ?? false);
    return this.due.some(({ fault, undoes }) =>
      undoes === undefined
        ? fault.restart !== undefined && namesOf(fault).some(reaches)
        : undoes.verb === "crash" && undoes.actors.includes(actor),
    );
  }

  /** Fires nothing more. Returns a notice for whatever the scenario asked for by itself and did not get. */
  close(): string[] {
    const [unreached] = this.due.splice(0).filter((step) => this.isOneOff(step));
    const verb = unreached && (unreached.undoes ? grammarOf(unreached.undoes.verb).undo : verbOf(unreached.fault));
    return [
      unreached &&
        `The run ended before the ${verb} at ${formatDuration(unreached.atMs)}, so that and any later faults were skipped.`,
      this.misses.length > 0 && `These faults found no target, and were skipped: ${this.misses.join(", ")}.`,
    ].filter((notice) => typeof notice === "string");
  }

  private isOneOff({ rank, fault }: Due): boolean {
    return rank < this.scenario.faults.length && fault.every === undefined;
  }

  private planNext(rank: number, later: Iterator<Fault>): void {
    const { value: fault, done } = later.next();
    if (!done) this.plan({ atMs: toMs(fault.at), rank, fault, later });
  }

  private plan(step: Due): void {
    const place = this.due.findLastIndex(
      ({ atMs, rank }) => atMs < step.atMs || (atMs === step.atMs && rank <= step.rank),
    );
    this.due.splice(place + 1, 0, step);
    // Each timer fires whichever step is first, so that their order does not depend on that of the timers.
    this.runtime.at(step.atMs, () => {
      const first = this.due.shift();
      if (first !== undefined) this.fire(first);
    });
  }

  private fire(step: Due): FaultEvent {
    const { atMs, rank, fault, undoes, later } = step;
    const faultEvent = undoes === undefined ? this.injector.commit(fault) : this.injector.undo(undoes);
    const isMiss =
      rank < this.scenario.faults.length && !isUndo(faultEvent.verb) && this.misses.length < MISSES_NAMED_MAX;
    if (faultEvent.actors.length > 0) this.onFaultEvent(faultEvent, atMs);
    else if (isMiss) this.misses.push(`${describeFault(fault)} at ${formatDuration(atMs)}`);
    if (faultEvent.effect !== undefined && fault.for !== undefined) {
      this.plan({ atMs: atMs + toMs(fault.for), rank, fault, undoes: faultEvent.effect });
    }
    if (later !== undefined) this.planNext(rank, later);
    return faultEvent;
  }
}
