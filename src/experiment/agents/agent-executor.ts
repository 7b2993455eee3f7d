import { tailrace as wire } from "#wire";
import { plural } from "../../base/format.js";
import { buildId } from "../../base/package-root.js";
import { pasteableCommand } from "../../base/pasteable-command.js";
import { toMs } from "../../base/units.js";
import { type Access, FleetError } from "../../runtime/nats/access.js";
import { Bus } from "../../runtime/nats/bus.js";
import { discoverAgents } from "../../runtime/nats/claim-agents.js";
import { isId, newId, subjects } from "../../runtime/nats/subjects.js";
import type { Scenario } from "../../scenario/schema/scenario.js";
import type { Executor, LocalExecutor, Task } from "../executor.js";
import { failedRunRecordOf } from "../run-record.js";
import { DealtRun } from "./dealt-run.js";

const TICK_WALL_MS = 250;
const TICKS_BEFORE_NOTICE = 8;
const WAIT_BY_DEFAULT = "30s";
/** A run that takes its agent down with it would otherwise take down every agent in turn. */
const LOSSES_PER_RUN_MAX = 4;

interface Surroundings {
  /** Used while the broker has no agent at all. */
  readonly local: LocalExecutor;
  readonly signal: AbortSignal | undefined;
  readonly log: (line: string) => void;
}

const needsCode = ({ job }: Task): boolean => job.run.plugins.length > 0;

/**
 * Deals runs to agents. Each free core of an agent is a member of one NATS queue group, so a call for work reaches one
 * free core, which answers with a ticket. A run whose agent falls silent is dealt again.
 */
export class AgentExecutor implements Executor {
  private readonly sweep = newId();
  private readonly waiting = { plain: [] as Task[], withCode: [] as Task[] };
  private readonly dealt = new Set<DealtRun>();
  private readonly losses = new Map<Task, number>();
  private readonly runsByAgent = new Map<string, number>();
  private readonly ticker = setInterval(() => void this.tick(), TICK_WALL_MS);
  private idleTicks = 0;
  private localRuns = 0;
  private lastRefusal = "";
  private ending: { readonly error: unknown } | undefined;

  static async open(access: Access, runtime: Scenario["runtime"], around: Surroundings): Promise<AgentExecutor> {
    const bus = await Bus.connect(access, "tailrace sweep");
    const offers = await discoverAgents(bus);
    const isLocal = offers.length === 0 && (runtime.agents ?? "auto") === "auto";
    const cores = offers.reduce((sum, offer) => sum + (offer.version === buildId() ? offer.cores : 0), 0);
    if (isLocal) around.log(`The broker at ${bus.url} has no agents. Runs are made on this machine until one joins.`);
    else if (cores > 0) around.log(`Dealing runs to ${plural(cores, "core")} at ${bus.url}.`);
    return new AgentExecutor(bus, toMs(runtime.agentWait ?? WAIT_BY_DEFAULT), isLocal, around);
  }

  private constructor(
    private readonly bus: Bus,
    private readonly waitWallMs: number,
    private isLocal: boolean,
    private readonly around: Surroundings,
  ) {
    bus.onFailure = (message): void => this.end(new FleetError(message));
    around.signal?.addEventListener("abort", this.interrupt);
    for (const withCode of [false, true]) {
      bus.subscribe(subjects.tickets(this.sweep, withCode), ({ body }) =>
        this.onTicket(wire.Ticket.decode(body), withCode),
      );
    }
  }

  submit(task: Task): void {
    const queue = this.queueOf(needsCode(task));
    queue.push(task);
    if (this.around.signal?.aborted || this.ending !== undefined) this.end(this.ending?.error);
    else if (queue.length === 1) this.call();
    this.feedLocal();
  }

  async close(): Promise<void> {
    const { bus, around, runsByAgent } = this;
    this.end(undefined);
    clearInterval(this.ticker);
    around.signal?.removeEventListener("abort", this.interrupt);
    const counts = [...runsByAgent].map(([agent, runs]) => `${agent} ${runs}`);
    if (counts.length > 0) around.log(`Runs made by each agent: ${counts.join(", ")}.`);
    await bus.flush();
    await Promise.all([bus.close(), around.local.close()]);
  }

  private readonly interrupt = (): void => this.end(undefined);

  private queueOf(withCode: boolean): Task[] {
    return withCode ? this.waiting.withCode : this.waiting.plain;
  }

  private call(): void {
    for (const withCode of [false, true]) {
      if (this.queueOf(withCode).length > 0)
        this.bus.publish(subjects.work(buildId(), withCode), {}, subjects.tickets(this.sweep, withCode));
    }
  }

  private feedLocal(): void {
    while (this.isLocal && this.localRuns < this.around.local.threads) {
      const task = this.waiting.withCode.shift() ?? this.waiting.plain.shift();
      if (task === undefined) return;
      this.localRuns++;
      this.around.local.submit({
        ...task,
        resolve: (record) => {
          this.localRuns--;
          task.resolve(record);
          this.feedLocal();
        },
      });
    }
  }

  private onTicket({ id, agent }: wire.Ticket, withCode: boolean): void {
    if (!isId(id)) return;
    if (this.isLocal) this.around.log(`Agent ${agent} has joined. From now on agents make the runs.`);
    this.isLocal = false;
    const run = new DealtRun(this.bus, this.sweep, id, this.queueOf(withCode).shift(), (outcome) => {
      const task = run.task as Task;
      this.dealt.delete(run);
      if ("record" in outcome) {
        this.idleTicks = 0;
        this.runsByAgent.set(agent, (this.runsByAgent.get(agent) ?? 0) + 1);
        task.resolve(outcome.record);
        this.call();
      } else this.dealAgain(task, `Agent ${agent} ${outcome.why}`);
    });
    if (run.task === undefined) return;
    this.dealt.add(run);
    // Two calls for each answer double the cores at work with every round trip, until no free core is left.
    this.call();
    this.call();
  }

  private dealAgain(task: Task, why: string): void {
    const losses = (this.losses.get(task) ?? 0) + 1;
    this.losses.set(task, losses);
    if (why !== this.lastRefusal) this.around.log(`${why}. Its runs are dealt again.`);
    this.lastRefusal = why;
    if (losses < LOSSES_PER_RUN_MAX) this.queueOf(needsCode(task)).unshift(task);
    else task.resolve(failedRunRecordOf(task.job.run, `It was dealt ${losses} times. The last time: ${why}.`));
  }

  /** Calls are repeated, since they are lost while no core is free, and agents may have joined. */
  private async tick(): Promise<void> {
    this.call();
    const isStuck =
      this.waiting.plain.length + this.waiting.withCode.length > 0 && this.dealt.size + this.localRuns === 0;
    this.idleTicks = isStuck ? this.idleTicks + 1 : 0;
    const ticksMax = Math.max(1, Math.ceil(this.waitWallMs / TICK_WALL_MS));
    const isOver = this.idleTicks === ticksMax;
    if (!isOver && this.idleTicks !== TICKS_BEFORE_NOTICE) return;
    const shortfall = await this.describeShortfall();
    if (this.idleTicks === 0) return;
    if (isOver) this.end(new FleetError(`Gave up waiting for an agent: ${shortfall}`));
    else this.around.log(`Waiting for an agent: ${shortfall}`);
  }

  private async describeShortfall(): Promise<string> {
    const { bus } = this;
    const offers = await discoverAgents(bus);
    if (!bus.isUp) return `the broker at ${bus.url} cannot be reached.`;
    const alike = offers.filter(({ version }) => version === buildId());
    if (offers.length === 0) return `there is none. Start one with: ${pasteableCommand("agent", "--nats", bus.url)}`;
    if (alike.length === 0) return `found ${offers.length} of another version or build than ${buildId()}.`;
    if (this.waiting.plain.length > 0 || alike.some(({ allowsCode }) => allowsCode)) return "all are busy.";
    return "these runs bring their own code. If you trust everyone on the broker, start an agent with --allow-code.";
  }

  /** Without an error, the runs that are left count as interrupted. */
  private end(error: unknown): void {
    this.ending ??= { error };
    const dealt = [...this.dealt];
    this.dealt.clear();
    for (const run of dealt) run.release();
    const { plain, withCode } = this.waiting;
    for (const task of [...dealt.flatMap((run) => run.task ?? []), ...plain.splice(0), ...withCode.splice(0)]) {
      if (error === undefined) task.resolve(failedRunRecordOf(task.job.run, "It was interrupted."));
      else task.reject(error);
    }
  }
}
