import { isContainer } from "../../base/json-path.js";
import { InputError } from "../../base/problems.js";
import { FOREVER, toMs } from "../../base/units.js";
import { windowOf } from "../../scenario/expectations/windows.js";
import type { ActorDirectory } from "../../scenario/faults/actor-directory.js";
import { flawsOf, flawsOfSequence } from "../../scenario/faults/check.js";
import { describeFault, namesOf, verbOf } from "../../scenario/faults/verbs.js";
import { type Fault, faultSchema } from "../../scenario/schema/faults.js";
import { FAULTS_MAX, type PacedScenario } from "../../scenario/schema/scenario.js";
import { explainIssue } from "../../scenario/validate.js";
import type { FaultEvent } from "./fault-injector.js";
import type { FaultSchedule } from "./fault-schedule.js";

const WHERE = "fault";
const SCHEDULING_FIELDS = ["at", "every", "until"];

const inMs = (atMs: number): string => `${Number(atMs.toFixed(3))}ms`;

/** Fires faults that are done by hand, and writes them into the scenario so that it replays them. */
export class ManualFaults {
  private readonly fired: Fault[] = [];

  constructor(
    private readonly scenario: PacedScenario,
    private readonly directory: ActorDirectory,
    private readonly schedule: FaultSchedule,
  ) {}

  /** Throws an `InputError` if it is not a fault, or finds nothing to act on. Such a one is not recorded. */
  fire(written: unknown, nowMs: number): FaultEvent {
    const refuse = (message: string, field?: string): never => {
      throw new InputError([{ where: WHERE, field, message }]);
    };
    if (!isContainer(written) || Array.isArray(written)) return refuse("expected fields such as { crash: server-2 }.");
    for (const field of SCHEDULING_FIELDS)
      if (field in written) refuse("is for scenario files. This fault happens now, once.", field);
    if (this.scenario.faults.length + this.fired.length >= FAULTS_MAX)
      refuse(`a run takes at most ${FAULTS_MAX} faults.`);
    if (nowMs >= (this.directory.settings.workload.endMs ?? Number.POSITIVE_INFINITY))
      refuse("the run's requests have ended.");
    const data = { at: inMs(nowMs), ...written };
    const parsed = faultSchema.safeParse(data);
    const problems = parsed.success
      ? flawsOf(parsed.data, this.directory).map(({ key, message }) => ({ field: key, message }))
      : parsed.error.issues
          .flatMap((issue) => explainIssue(issue, [], data, []))
          .map(({ path, message }) => ({ field: path.join("."), message }));
    if (!parsed.success || problems.length > 0)
      throw new InputError(problems.map((problem) => ({ where: WHERE, ...problem })));
    const faultEvent = this.schedule.fireNow(parsed.data);
    if (faultEvent.actors.length === 0) refuse(`${describeFault(parsed.data)} found nothing to act on.`);
    this.fired.push(parsed.data);
    return faultEvent;
  }

  /** With the faults done by hand. A run with no end gets the length that it had, without the faults that it never reached. */
  replayScenario(endMs: number): PacedScenario {
    const { scenario, fired } = this;
    const faults = this.withoutIdleTargets([...scenario.faults, ...fired]);
    const durationMs = Math.ceil(endMs + 0.001);
    const beginningsMs = [
      ...[scenario.warmup, ...scenario.phases.map(({ at }) => at)].map(toMs),
      ...scenario.expect.map((expectation) => windowOf(expectation)?.startMs ?? 0),
      scenario.chaos === "none" ? 0 : toMs(scenario.chaos.from),
    ];
    // A scenario that ends before one of those would not load.
    if (scenario.duration !== FOREVER || endMs <= Math.max(...beginningsMs)) {
      return fired.length === 0 ? scenario : { ...scenario, faults };
    }
    return { ...scenario, duration: inMs(durationMs), faults: faults.filter(({ at }) => toMs(at) < durationMs) };
  }

  /** A crash by hand can leave a later one with nothing to do. The run skips that, but a scenario may not hold it. */
  private withoutIdleTargets(faults: Fault[]): Fault[] {
    const flaws = this.scenario.chaos === "none" ? flawsOfSequence(faults, this.directory) : [];
    return faults.flatMap((fault, index) => {
      const idle = flaws.filter((flaw) => flaw.index === index);
      if (idle.length === 0) return fault;
      const names = namesOf(fault);
      for (const { name } of idle) names.splice(names.lastIndexOf(name), 1);
      return names.length === 0 ? [] : { ...fault, [verbOf(fault)]: names };
    });
  }
}
