import { formatDuration, toMs } from "../../base/units.js";
import type { Address } from "../../model/actor/actor.js";
import type { Runtime } from "../../runtime/runtime.js";
import { expectationsOf } from "../../scenario/expectations/windows.js";
import type { ActorDirectory } from "../../scenario/faults/actor-directory.js";
import { drawChaos } from "../../scenario/faults/chaos.js";
import { firingsOf } from "../../scenario/faults/firings.js";
import { describeFault, isUndo, namesOf, verbOf } from "../../scenario/faults/verbs.js";
import type { Fault } from "../../scenario/schema/faults.js";
import type { Scenario } from "../../scenario/schema/scenario.js";
import type { Flaw } from "../validity.js";
import type { ActiveFault } from "./active-faults.js";
import type { FaultEvent, FaultInjector } from "./fault-injector.js";

const FIRINGS_SEARCHED_MAX = 1000;
const MISSES_NAMED_MAX = 5;

type FaultFields = Pick<Scenario, "faults" | "chaos">;

/** A firing of a fault, or its undo, that is waiting for its time. */
interface Step {
  readonly atMs: number;
  /** The position of its entry in the scenario, which orders steps that have the same time. Chaos comes last. */
  readonly rank: number;
  readonly fault: Fault;
  /** Set if this step is an undo. */
  readonly undoes?: ActiveFault;
  /** The firings that follow this one in its series. */
  readonly later?: Iterator<Fault>;
}

/** One series of firings for each entry of `faults`, and one for chaos. Each is in order of time, and may be endless. */
function seriesOf({ faults, chaos }: FaultFields, directory: ActorDirectory): Array<Generator<Fault>> {
  return [...faults.map(firingsOf), ...(chaos === "none" ? [] : [drawChaos(chaos, directory.settings)])];
}

/** The actors that a scheduled fault may crash within this time. A target that is chosen later may be any server. */
export function crashTargets(scenario: FaultFields, directory: ActorDirectory, lengthMs: number): Address[] {
  const names = new Set<string>();
  for (const series of seriesOf(scenario, directory)) {
    let seen = 0;
    for (const fault of series) {
      if ((seen > 0 && toMs(fault.at) >= lengthMs) || ++seen > FIRINGS_SEARCHED_MAX) break;
      if ((fault.crash ?? fault.roll) !== undefined) for (const name of namesOf(fault)) names.add(name);
    }
  }
  return [...new Set([...names].flatMap((name) => directory.named(name) ?? directory.servers))];
}

/** Fires a scenario's faults at their times, with their repeats and undos. */
export class FaultSchedule {
  private pending: Step[] = [];
  private readonly misses: Array<Pick<Step, "fault" | "atMs">> = [];

  /** `onFaultEvent` is called for each step that affected an actor, with the time that the step was planned for. */
  constructor(
    private readonly scenario: Scenario,
    private readonly directory: ActorDirectory,
    private readonly runtime: Pick<Runtime, "at">,
    private readonly injector: FaultInjector,
    private readonly onFaultEvent: (faultEvent: FaultEvent, plannedAtMs: number) => void,
  ) {}

  start(): void {
    for (const [rank, later] of seriesOf(this.scenario, this.directory).entries()) this.planNext(rank, later);
  }

  /** Fires a fault that the scenario does not list, and schedules its undo. */
  fireNow(fault: Fault): FaultEvent {
    return this.fire({ atMs: toMs(fault.at), rank: Number.POSITIVE_INFINITY, fault });
  }

  willRestart(actor: Address): boolean {
    const includesActor = (name: string): boolean =>
      name === "all" || (this.directory.named(name)?.includes(actor) ?? false);
    return this.pending.some(({ fault, undoes }) =>
      undoes === undefined
        ? fault.restart !== undefined && namesOf(fault).some(includesActor)
        : undoes.verb.name === "crash" && undoes.actors.includes(actor),
    );
  }

  /**
   * Cancels the pending steps. Returns notices about the scenario's own faults that never fired or found no target.
   * Expectations are meant to hold through every fault, so with any, a fault that came after the last arrival is a flaw.
   */
  close(arrivalsEndMs: number): { notices: string[]; flaws: Flaw[] } {
    const [skipped] = this.pending.splice(0).filter((step) => this.isOneOff(step));
    const verb = skipped && (skipped.undoes?.verb.undo ?? verbOf(skipped.fault)).name;
    const notices = [
      skipped &&
        `The run ended before the ${verb} at ${formatDuration(skipped.atMs)}, so that and any later faults were skipped.`,
      ...this.describeMisses(),
    ].filter((notice) => typeof notice === "string");
    const untested = this.scenario.faults.find((fault) => toMs(fault.at) >= arrivalsEndMs && !isUndo(verbOf(fault)));
    if (untested === undefined || expectationsOf(this.scenario).length === 0) return { notices, flaws: [] };
    const reason = `Requests ended before ${describeFault(untested)} at ${untested.at}, so the expectations were not tested against it. Lengthen the run.`;
    return { notices, flaws: [{ cause: "unreachedFault", reason }] };
  }

  private describeMisses(): string[] {
    const named = this.misses.map(({ fault, atMs }) => ({
      name: `${describeFault(fault)} at ${formatDuration(atMs)}`,
      why: verbOf(fault).whyNoTarget,
    }));
    const unexplained = named.flatMap(({ name, why }) => (why === undefined ? name : []));
    return [
      ...named.flatMap(({ name, why }) => (why === undefined ? [] : `The fault ${name} ${why}`)),
      ...(unexplained.length > 0 ? [`These faults found no target, and were skipped: ${unexplained.join(", ")}.`] : []),
    ];
  }

  private isOneOff({ rank, fault }: Step): boolean {
    return rank < this.scenario.faults.length && fault.every === undefined;
  }

  private planNext(rank: number, later: Iterator<Fault>): void {
    const { value: fault, done } = later.next();
    if (!done) this.plan({ atMs: toMs(fault.at), rank, fault, later });
  }

  private plan(step: Step): void {
    const place = this.pending.findLastIndex(
      ({ atMs, rank }) => atMs < step.atMs || (atMs === step.atMs && rank <= step.rank),
    );
    this.pending.splice(place + 1, 0, step);
    // Each timer fires the earliest pending step, so steps keep their order even if timers with equal times do not.
    this.runtime.at(step.atMs, () => {
      const first = this.pending.shift();
      if (first !== undefined) this.fire(first);
    });
  }

  private fire(step: Step): FaultEvent {
    const { atMs, rank, fault, undoes, later } = step;
    const faultEvent = undoes === undefined ? this.injector.inject(fault) : this.injector.undo(undoes);
    // An undo may fairly find nothing left to end, but one that picks a fault has probably named it wrongly.
    const needsTarget = !isUndo(faultEvent.verb) || fault.only !== undefined;
    const isMiss = rank < this.scenario.faults.length && needsTarget && this.misses.length < MISSES_NAMED_MAX;
    if (faultEvent.actors.length > 0) this.onFaultEvent(faultEvent, atMs);
    else if (isMiss) this.misses.push({ fault, atMs });
    if (faultEvent.active !== undefined && fault.for !== undefined) {
      this.plan({ atMs: atMs + toMs(fault.for), rank, fault, undoes: faultEvent.active });
    }
    if (later !== undefined) this.planNext(rank, later);
    return faultEvent;
  }
}
