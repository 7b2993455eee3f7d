import { tailrace as wire } from "#wire";
import type { Consistency } from "../../metrics/result-schema.js";
import type { Address } from "../../model/actor/actor.js";
import type { ActorCommand } from "../../model/cluster/control.js";
import { nameOf } from "../../model/cluster/names.js";
import type { Key } from "../../model/workload/operation.js";
import type { Runtime } from "../../runtime/runtime.js";
import { SILENT_WALL_MS_MAX } from "../../runtime/wall-runtime.js";
import type { Plan } from "../plan.js";
import { Checker, type HistoryWriter } from "./checker.js";
import { consistencyOf, UNCHECKED } from "./consistency.js";
import { Merger } from "./merger.js";

/** An order must fit a host's inbox. */
const BATCH = { keysMax: 2000, lengthMax: 50_000 };
const PATIENCE = { leastMs: 30_000, electionTimeouts: 30 };

/** Checks a run's history while it goes on, and reads every written key back at its end. */
export class HistoryCheck {
  readonly notices: string[] = [];
  /** Steps came faster than they could be checked. The run must end, since they wait in memory. */
  hasGivenUp = false;
  private readonly checker: Checker;
  private readonly merger: Merger;
  private readonly lives = new Map<Address, number>();
  /** Hosts that were killed and have not been told to return. They have nothing to say. */
  private readonly deadHosts = new Set<number>();
  private readBack: { readonly fromMs: number; readonly onDone: () => void; keys?: Key[]; batches: number } | undefined;
  private wasReadBack = false;

  constructor(
    private readonly plan: Plan,
    private readonly runtime: Pick<Runtime, "nowMs" | "at" | "sendToActor">,
    private readonly isMeantToBeDown: (actor: Address) => boolean,
    historyWriter: HistoryWriter | undefined,
  ) {
    const { settings, setup, directory } = plan;
    this.checker = new Checker((client) => nameOf(settings, client), historyWriter);
    this.merger = new Merger(
      [...new Set(directory.clients.map((client) => setup.placement[client] as number))],
      this.checker,
    );
  }

  /** `uncertaintyMs` is how far any machine's clock may be off. */
  onHistory(history: wire.History, uncertaintyMs: number): void {
    const { merger, readBack, plan } = this;
    this.hasGivenUp ||= this.isFarBehind(history);
    if (this.hasGivenUp) return;
    merger.add(history, 2 * uncertaintyMs);
    for (const host of this.deadHosts) {
      if (this.isMeantToBeDown(plan.setup.placement.indexOf(host))) merger.vouchFor(host, this.runtime.nowMs());
    }
    merger.pass(2 * uncertaintyMs);
    if (readBack === undefined || readBack.keys !== undefined || merger.passedUntilMs <= readBack.fromMs) return;
    readBack.keys = this.checker.keysWritten();
    this.readNextBatch();
  }

  onLifecycle({ kind, actor }: wire.LifecycleEvent, wasKilled: boolean): void {
    const host = this.plan.setup.placement[actor] as number;
    if (!this.plan.directory.clients.includes(actor)) return;
    if (kind === wire.LifecycleEvent.Kind.RESTARTED) this.deadHosts.delete(host);
    if (kind !== wire.LifecycleEvent.Kind.CRASHED) return;
    const life = this.lives.get(actor) ?? 0;
    this.lives.set(actor, life + 1);
    this.merger.addDeath(actor, life, this.runtime.nowMs());
    if (wasKilled) this.deadHosts.add(host);
  }

  /** Every fault must have been undone. It starts once every client has reported all that it did until now. */
  startReadBack(onDone: () => void): void {
    this.readBack = { fromMs: this.runtime.nowMs(), onDone, batches: 0 };
    this.bePatient();
  }

  /** The client has read back all that it was last asked for. */
  readNextBatch(): void {
    const { readBack } = this;
    if (readBack?.keys === undefined) return;
    const keys: Key[] = [];
    for (let length = 0; readBack.keys.length > 0 && keys.length < BATCH.keysMax && length < BATCH.lengthMax; ) {
      keys.push(readBack.keys.pop() as Key);
      length += String(keys.at(-1)).length;
    }
    readBack.batches++;
    this.wasReadBack = keys.length === 0;
    if (this.wasReadBack) readBack.onDone();
    else
      this.runtime.sendToActor(this.plan.directory.clients[0] as Address, {
        kind: "readBack",
        keys,
      } satisfies ActorCommand);
  }

  /** `hasAllReports`: every host that is alive has made its last one. */
  conclude(hasAllReports: boolean): Consistency {
    const { merger, checker, wasReadBack, hasGivenUp } = this;
    const isWhole = hasAllReports && !hasGivenUp;
    if (hasGivenUp) this.notices.push("The consistency check could not keep up, so the history's end is unchecked.");
    if (merger.hasGap) {
      this.notices.push("Part of the history was lost with a killed client, so it could not be checked.");
      return UNCHECKED;
    }
    if (isWhole) merger.passUntil(Number.POSITIVE_INFINITY);
    return consistencyOf(checker, (client) => nameOf(this.plan.settings, client), { isWhole, wasReadBack });
  }

  /** A killed host's journal vouches for no time. */
  private isFarBehind({ untilMs }: wire.History): boolean {
    return untilMs > 0 && (this.runtime.nowMs() - untilMs) * this.plan.setup.slowdown > SILENT_WALL_MS_MAX;
  }

  private bePatient(): void {
    const { runtime, readBack, plan } = this;
    const { electionTimeoutMs = 0 } = plan.settings.replication.replicaSets ?? {};
    const patienceMs = Math.max(
      PATIENCE.electionTimeouts * electionTimeoutMs,
      PATIENCE.leastMs / Math.min(1, plan.setup.slowdown),
    );
    const batches = readBack?.batches;
    runtime.at(runtime.nowMs() + patienceMs + plan.setup.sampleMs, () => {
      if (readBack?.batches !== batches) {
        this.bePatient();
        return;
      }
      this.notices.push(
        "The cluster did not answer the read-back, even with every fault undone, so lost writes are not known.",
      );
      readBack?.onDone();
    });
  }
}
