import { isContainer } from "../../base/json-path.js";
import { InputError } from "../../base/problems.js";
import { FOREVER, toMs } from "../../base/units.js";
import { windowsOf } from "../../scenario/expectations/windows.js";
import { validateManualFault } from "../../scenario/faults/check.js";
import type { ClusterControl } from "../../scenario/faults/cluster-control.js";
import { withoutRedundantTargets } from "../../scenario/faults/listed.js";
import { describeFault, fieldOf, verbOf, verbsOf } from "../../scenario/faults/verbs.js";
import { clientGroupsOf } from "../../scenario/groups.js";
import { type Fault, faultSchema } from "../../scenario/schema/faults.js";
import { FAULTS_MAX, type Scenario } from "../../scenario/schema/scenario.js";
import { explainIssue } from "../../scenario/validate.js";
import type { FaultEvent } from "./fault-injector.js";
import type { FaultSchedule } from "./fault-schedule.js";

const WHERE = "fault";
const SCHEDULING_FIELDS = ["at", "every", "until"];

const inMs = (atMs: number): string => `${Number(atMs.toFixed(3))}ms`;

/** Fires the faults that a user injects into a live run, and adds them to the saved scenario so that it replays them. */
export class ManualFaults {
  private readonly fired: Fault[] = [];

  constructor(
    private readonly scenario: Scenario,
    private readonly cluster: ClusterControl,
    private readonly schedule: FaultSchedule,
  ) {}

  /** Throws an `InputError`, and records nothing, if the fault is invalid, finds no target, or comes at or after `endMs`. */
  fire(written: unknown, nowMs: number, endMs: number): FaultEvent {
    const refuse = (message: string, field?: string): never => {
      throw new InputError([{ where: WHERE, field, message }]);
    };
    if (!isContainer(written) || Array.isArray(written)) return refuse("expected fields such as { crash: server-2 }.");
    for (const field of SCHEDULING_FIELDS)
      if (field in written) refuse("is for scenario files. This fault happens now, once.", field);
    if (this.scenario.faults.length + this.fired.length >= FAULTS_MAX)
      refuse(`a run takes at most ${FAULTS_MAX} faults.`);
    if (nowMs >= endMs) refuse("the run's requests have ended.");
    const data = { at: inMs(nowMs), ...this.complete(written) };
    const parsed = faultSchema.safeParse(data);
    const problems = parsed.success
      ? validateManualFault(parsed.data, this.cluster)
      : parsed.error.issues
          .flatMap((issue) => explainIssue(issue, [], data, []))
          .map(({ path, message }) => ({ field: path.join("."), message }));
    if (!parsed.success || problems.length > 0)
      throw new InputError(problems.map((problem) => ({ where: WHERE, ...problem })));
    const faultEvent = this.schedule.fireNow(parsed.data);
    if (faultEvent.actors.length === 0)
      refuse(`${describeFault(parsed.data)} ${verbOf(parsed.data).whyNoTarget ?? "found nothing to act on."}`);
    this.fired.push(parsed.data);
    return faultEvent;
  }

  /** The scenario with the manual faults added. An endless one gets the duration that it ran for, and loses later faults. */
  replayScenario(endMs: number): Scenario {
    const { scenario, fired } = this;
    const all = [...scenario.faults, ...fired];
    // After a manual crash, a later crash of the same actor does nothing, and loading would refuse it.
    const faults = scenario.chaos === "none" ? withoutRedundantTargets(all, this.cluster.directory) : all;
    const durationMs = Math.ceil(endMs + 0.001);
    const startTimesMs = [
      ...[scenario.warmup, ...scenario.phases.map(({ at }) => at)].map(toMs),
      ...windowsOf(scenario).map(({ startMs }) => startMs),
      scenario.chaos === "none" ? 0 : toMs(scenario.chaos.from),
    ];
    // A duration shorter than one of those start times would be refused on loading, so such a scenario stays endless.
    if (scenario.duration !== FOREVER || endMs <= Math.max(...startTimesMs)) {
      return fired.length === 0 ? scenario : { ...scenario, faults };
    }
    return { ...scenario, duration: inMs(durationMs), faults: faults.filter(({ at }) => toMs(at) < durationMs) };
  }

  private complete(written: object): object {
    const { clients, replication } = this.scenario;
    const groups = clientGroupsOf(this.scenario).map((group) => group.clients);
    const own = {
      policies: (groups.length > 0 ? groups : [clients]).map(({ policy }) => policy),
      hints: replication.hints,
    };
    const [verb] = verbsOf(written);
    if (verb?.completeByHand === undefined) return written;
    return { ...written, [verb.name]: verb.completeByHand(fieldOf(written, verb.name), own) };
  }
}
