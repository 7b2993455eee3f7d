import type { PolicyFeedback } from "../../../wire/generated/codec.js";
import type { ActorContext, Address, Timer } from "../../actor/actor.js";
import type { FeedbackFields, Policy, PolicyContext, ServerRead, ServerSide } from "../../policies/policy.js";
import { packMessage } from "../messages.js";
import { ActorPolicyContext, clientSideOf } from "../policy-context.js";
import { packFeedback } from "../policy-feedback.js";
import type { ClusterSettings } from "../settings.js";
import type { Job } from "./job.js";
import type { Slots } from "./slots.js";
import { cancelOf } from "./waiting-copies.js";

/** What a policy may ask of its server's requests. */
export interface RequestControl {
  readonly isOverloaded: boolean;
  forward(job: Job, to: Address): boolean;
  cancelOwn(job: Job): void;
}

/** Runs a policy's server-side hooks. Most policies have none, and it then does nothing. */
export class ServerPolicy {
  private readonly context: ActorPolicyContext;
  readonly hooks: ServerSide | undefined;
  private readonly fields: FeedbackFields;
  private isRetired = false;

  constructor(
    private readonly actor: ActorContext,
    private readonly settings: ClusterSettings,
    { definition, options }: Policy,
    private readonly slots: Slots,
    private readonly requests: RequestControl,
    readonly generation: number,
  ) {
    const context = new ActorPolicyContext(actor, settings, "policy", generation);
    const [after, every] = [context.after.bind(context), context.every.bind(context)];
    const server = Object.assign(context, {
      after: (delayMs: number, callback: () => void) => this.timerFor(after, delayMs, callback),
      every: (periodMs: number, callback: () => void) => this.timerFor(every, periodMs, callback),
      waiting: () => slots.waiting,
      running: () => slots.running,
      isRejecting: () => requests.isOverloaded,
      backlogMs: () => slots.pending?.backlogMs(actor.now()) ?? 0,
    });
    this.context = context;
    this.hooks = definition.createServerSide?.(options, server);
    this.fields = definition.feedback ?? {};
  }

  /** Call this, `onQueued` and `onStart` for each read that may have other copies. False if it was forwarded. */
  onArrive(job: Job): boolean {
    if (this.slots.defersControl) return true;
    job.isArriving = true;
    this.hooks?.onArrive?.(this.readOf(job));
    const isKept = job.isArriving;
    job.isArriving = false;
    return isKept;
  }

  onQueued(job: Job): void {
    const { hooks } = this;
    if (!this.slots.defersControl) hooks?.onQueued?.(this.readOf(job));
    else if (hooks !== undefined)
      this.control(() => {
        if (job.isWaiting) hooks.onArrive?.(this.readOf(job));
        if (job.isWaiting) hooks.onQueued?.(this.readOf(job));
      });
  }

  onMessage(from: Address, bytes: Uint8Array): void {
    this.control(() => this.hooks?.onMessage?.(from, bytes));
  }

  onStart(job: Job): void {
    this.hooks?.onStart?.(this.readOf(job));
  }

  /** Past the first generation, feedback is sent even if it is empty, so that clients can tell whose it is. */
  feedback(): PolicyFeedback | null {
    const values = this.hooks?.feedback?.();
    if (values === undefined && this.generation === 0) return null;
    return packFeedback(this.fields, values ?? {}, this.generation);
  }

  retire(): void {
    this.isRetired = true;
    this.context.cancelTimers();
  }

  private control(work: () => void): void {
    this.slots.control(() => this.isRetired || work());
  }

  /** A timer that has fired may still be cancelled while its callback waits for a slot. */
  private timerFor(start: PolicyContext["after"], delayMs: number, callback: () => void): Timer {
    let isCancelled = false;
    const timer = start(delayMs, () => this.control(() => isCancelled || callback()));
    return {
      cancel(): void {
        isCancelled = true;
        timer.cancel();
      },
    };
  }

  private readOf(job: Job): ServerRead {
    job.serverRead ??= new JobRead(this.actor, this.requests, job, clientSideOf(this.settings, job.client));
    return job.serverRead;
  }
}

class JobRead implements ServerRead {
  readonly note: readonly number[];
  readonly hops: number;
  state: unknown = undefined;

  constructor(
    private readonly actor: ActorContext,
    private readonly requests: RequestControl,
    private readonly job: Job,
    readonly client: Address,
  ) {
    this.hops = job.request.forwarding?.hops ?? 0;
    this.note = job.request.copy?.note.slice() ?? [];
  }

  get sizeBytes(): number {
    return this.job.sizeBytes;
  }

  get isWaiting(): boolean {
    return this.job.isWaiting;
  }

  // These are arrow functions, so that a policy may take them out of its read.
  readonly forwardTo = (server: Address): boolean => this.requests.forward(this.job, server);
  readonly cancelAt = (server: Address): void => {
    if (server === this.actor.self) this.requests.cancelOwn(this.job);
    else this.actor.send(server, packMessage({ cancel: cancelOf(this.job) }));
  };
}
