import type { Actor, ActorContext, Address } from "../actor/actor.js";
import { Counter } from "../actor/metrics.js";
import type { Policy, ServerSide } from "../policies/policy.js";
import type { Discipline } from "../policies/queue/discipline.js";
import { DISCIPLINES } from "../policies/registry.js";
import { RecordStore } from "../storage/record-store.js";
import { ServiceTime } from "../storage/service-time.js";
import { decodeMessage, encodeMessage, type Reply, type Request, Status } from "../wire/generated/codec.js";
import { recordSizes } from "../workload/record-sizes.js";
import { execute } from "./execute.js";
import { ActorPolicyContext } from "./policy-context.js";
import { RateMeter } from "./rate-meter.js";
import type { ClusterSettings } from "./settings.js";

interface Job {
  readonly client: Address;
  readonly request: Request;
  readonly arrivedAtMs: number;
}

/** A replica: a few slots, a bounded queue before them, and a store that a restart leaves empty. */
export class Server implements Actor {
  private readonly queue: Discipline<Job>;
  private readonly store: RecordStore;
  private readonly serviceTime: ServiceTime;
  private readonly meter: RateMeter;
  private readonly policySide: ServerSide | undefined;
  private running = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    policy: Policy,
  ) {
    const { servers, workload, seed } = settings;
    this.queue = DISCIPLINES[servers.queue].create();
    this.store = new RecordStore(workload.keys.count, recordSizes(workload.values, seed));
    this.serviceTime = new ServiceTime(servers.service, context, seed);
    this.meter = new RateMeter(servers.feedbackWeight);
    this.policySide = policy.ranking.createServerSide?.(
      policy.options,
      Object.assign(new ActorPolicyContext(context, settings), {
        waiting: (): number => this.queue.size,
        running: (): number => this.running,
      }),
    );
  }

  receive(from: Address, bytes: Uint8Array): void {
    const { request, policy } = decodeMessage(bytes);
    if (request !== null) this.admit({ client: from, request, arrivedAtMs: this.context.now() });
    else if (policy !== null) this.policySide?.onMessage?.(from, policy);
  }

  private admit(job: Job): void {
    const { slots, queueMax } = this.settings.servers;
    this.meter.countArrival();
    if (this.running < slots) this.begin(job, job.arrivedAtMs);
    else if (this.queue.size < queueMax) this.queue.push(job);
    else this.reject(job);
  }

  private begin(job: Job, startMs: number): void {
    const serviceMs = this.serviceTime.drawMs(startMs, job.request.scanLength);
    const endMs = startMs + serviceMs;
    const began = { arrivals: this.meter.arrivals, completions: this.meter.completions };
    this.running++;
    this.context.at(endMs, () => {
      this.running--;
      this.meter.countCompletion(began, serviceMs);
      this.context.metrics.served(startMs, endMs);
      const next = this.queue.shift();
      // The slot has been free since the deadline, so a late timer costs the server no capacity.
      if (next !== undefined) this.begin(next, Math.max(endMs, next.arrivedAtMs));
      this.answer(job, serviceMs);
    });
  }

  private answer({ client, request, arrivedAtMs }: Job, serviceMs: number): void {
    const { status, value, scanned } = execute(this.store, request);
    const feedback = {
      waiting: this.queue.size,
      serviceMs,
      sojournMs: this.context.now() - arrivedAtMs,
      arrivalsPerMs: this.meter.arrivalsPerMs,
      completionsPerMs: this.meter.completionsPerMs,
    };
    const policyFeedback = this.policySide?.feedback?.() ?? null;
    const { id, incarnation } = request;
    this.reply(client, { id, incarnation, status, value, scanned, feedback, policyFeedback });
  }

  private reject({ client, request }: Job): void {
    this.context.metrics.add(Counter.rejected, 1);
    const { id, incarnation } = request;
    const status = Status.REJECTED;
    this.reply(client, { id, incarnation, status, value: null, scanned: 0, feedback: null, policyFeedback: null });
  }

  private reply(client: Address, reply: Reply): void {
    this.context.send(client, encodeMessage({ request: null, reply, policy: null }));
  }
}
