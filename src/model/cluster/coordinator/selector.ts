import type { ActorContext, Address, Timer } from "../../actor/actor.js";
import { Fifo } from "../../actor/fifo.js";
import { Counter, NO_SERVER } from "../../actor/metrics.js";
import type { Random } from "../../actor/random.js";
import type {
  Choice,
  ClientContext,
  Observation,
  Picker,
  Policy,
  PolicyDefinition,
  Ranking,
  RateControl,
  Scorer,
} from "../../policies/policy.js";
import { FeedbackMonitor } from "./feedback-monitor.js";

export interface Selectable extends Choice {
  /** True once the read has timed out or been cancelled, and so needs no replica. */
  readonly closed: boolean;
  /** What its replica was chosen by, laid out as in `TracedAttempt`. */
  choice?: number[] | null;
}

interface Backlog<Read> {
  readonly reads: Fifo<Read>;
  wakeAtMs: number;
  timer: Timer | undefined;
}

/**
 * Applies a policy in one client. A read goes to the best-ranked replica that rate control allows.
 * If rate control allows none, the read waits in its replica group's first-in, first-out backlog.
 */
export class Selector<Read extends Selectable> {
  readonly ranking: Ranking;
  readonly rateControl: RateControl | undefined;
  private readonly tieBreaker: Random | undefined;
  private readonly monitor: FeedbackMonitor | undefined;
  /** When each server last replied. Kept only for traces. */
  private readonly heardAtMs: Float64Array | undefined;
  /** Only the groups that have reads waiting. */
  private readonly backlogs = new Map<number, Backlog<Read>>();

  constructor(
    private readonly context: ActorContext,
    { definition, rateControl, options }: Policy<PolicyDefinition>,
    client: ClientContext,
    private readonly send: (read: Read, server: Address, ranking: Ranking) => void,
    { measuresFeedback = false, tracesRequests = false } = {},
  ) {
    this.ranking = definition.create(options, client);
    this.monitor = measuresFeedback ? new FeedbackMonitor(context, client, this.ranking) : undefined;
    if (tracesRequests) this.heardAtMs = new Float64Array(client.serverCount).fill(Number.NaN);
    this.rateControl = rateControl?.create(options, client);
    this.tieBreaker = options.ties === "random" ? context.random("ties") : undefined;
  }

  submit(read: Read): void {
    let backlog = this.backlogs.size === 0 ? undefined : this.backlogs.get(read.group);
    if (backlog === undefined) {
      if (this.trySend(read)) return;
      backlog = { reads: new Fifo(), wakeAtMs: Number.POSITIVE_INFINITY, timer: undefined };
      this.backlogs.set(read.group, backlog);
      this.wakeWhenReady(read, backlog);
    }
    backlog.reads.push(read);
    this.context.metrics.add(Counter.backlogged, 1);
  }

  /** Whether it needs `onReply`. Many policies learn nothing from replies, and are spared an observation for each. */
  get observes(): boolean {
    return this.ranking.onReply !== undefined || this.rateControl !== undefined;
  }

  /** Call for each reply, before `onReply`. */
  onHeard(server: Address): void {
    this.monitor?.onReply(server);
    if (this.heardAtMs !== undefined) this.heardAtMs[server] = this.context.now();
  }

  onReply(observation: Observation, wasRead: boolean): void {
    this.ranking.onReply?.(observation);
    if (!wasRead || this.rateControl === undefined) return;
    this.rateControl.onReply(observation);
    if (this.backlogs.size === 0) return;
    // The rate may have risen, which brings the next token forward.
    for (const [group, backlog] of this.backlogs) {
      if (backlog.reads.peek()?.replicas.includes(observation.server)) this.release(group);
    }
  }

  /** Sends what can now leave a group's backlog, and drops the reads at its head that have timed out. */
  release(group: number): void {
    const backlog = this.backlogs.get(group);
    if (backlog === undefined) return;
    for (let read = backlog.reads.peek(); read !== undefined; read = backlog.reads.peek()) {
      if (!read.closed && !this.trySend(read)) {
        this.wakeWhenReady(read, backlog);
        return;
      }
      backlog.reads.shift();
    }
    backlog.timer?.cancel();
    this.backlogs.delete(group);
  }

  private wakeWhenReady({ group, replicas }: Read, backlog: Backlog<Read>): void {
    let readyAtMs = Number.POSITIVE_INFINITY;
    for (const server of replicas) readyAtMs = Math.min(readyAtMs, (this.rateControl as RateControl).readyAtMs(server));
    if (readyAtMs >= backlog.wakeAtMs) return;
    backlog.timer?.cancel();
    backlog.wakeAtMs = readyAtMs;
    backlog.timer = this.context.at(readyAtMs, () => {
      backlog.wakeAtMs = Number.POSITIVE_INFINITY;
      this.release(group);
    });
  }

  private trySend(read: Read): boolean {
    const { ranking } = this;
    if (this.heardAtMs !== undefined) read.choice = this.describeReplicas(read, this.heardAtMs);
    const server = ranking.pick === undefined ? this.bestAllowed(ranking, read) : this.pickAllowed(ranking, read);
    if (server === NO_SERVER) return false;
    this.monitor?.onDecision(server, read);
    this.rateControl?.onSend(server);
    ranking.onChosen?.(server, read);
    this.send(read, server, ranking);
    return true;
  }

  /** Scores stay NaN for a policy that picks, and for a replica that rate control holds back. */
  private describeReplicas({ replicas }: Read, heardAtMs: Float64Array): number[] {
    const nowMs = this.context.now();
    const choice: number[] = new Array(3 * replicas.length);
    for (let index = 0; index < replicas.length; index++) {
      const server = replicas[index] as Address;
      choice[3 * index] = server;
      choice[3 * index + 1] = Number.NaN;
      choice[3 * index + 2] = nowMs - (heardAtMs[server] as number);
    }
    return choice;
  }

  private isAllowed(server: Address): boolean {
    return this.rateControl === undefined || this.rateControl.readyAtMs(server) <= this.context.now();
  }

  private bestAllowed(ranking: Scorer, read: Read): Address {
    let best = NO_SERVER;
    let bestScore = 0;
    let tied = 0;
    const { replicas, choice } = read;
    for (let index = 0; index < replicas.length; index++) {
      const server = replicas[index] as Address;
      if (!this.isAllowed(server)) continue;
      const score = ranking.score(server, read);
      if (choice) choice[3 * index + 1] = score;
      if (best === NO_SERVER || score < bestScore) {
        best = server;
        bestScore = score;
        tied = 1;
      } else if (score === bestScore && this.tieBreaker?.below(++tied) === 0) best = server;
    }
    return best;
  }

  private pickAllowed(ranking: Picker, { key, scanLength, sizeBytes, group, replicas }: Read): Address {
    const allowed = replicas.filter((server) => this.isAllowed(server));
    return allowed.length === 0 ? NO_SERVER : ranking.pick({ key, scanLength, sizeBytes, group, replicas: allowed });
  }
}
