import { tailrace as wire } from "#wire";
import { buildId } from "../../base/package-root.js";
import { encodeControl } from "../../wire/control.js";
import type { Access } from "./access.js";
import { AgentSession } from "./agent-session.js";
import type { Bus } from "./bus.js";
import { isId, newId, subjects } from "./subjects.js";

export interface AgentOptions {
  readonly name: string;
  readonly cores: number;
  readonly labels: readonly string[];
  readonly allowCode: boolean;
  /** A private agent runs in a controller's process, works only for that controller, and ignores discovery requests. */
  readonly isPrivate: boolean;
  /** Every host gets a process of its own. That is always so for a private agent. */
  readonly usesProcesses?: boolean | undefined;
  readonly log: (line: string) => void;
}

/** Work that shares the agent's cores with wall-clock runs, and takes turns with them. */
export interface OtherWork {
  readonly isBusy: boolean;
  setPaused(isPaused: boolean): void;
}

/** Offers a machine's cores to wall-clock runs, one run at a time. */
export class Agent {
  readonly id = newId();
  /** The code that a private agent may run. Its controller sets this directly, because others may write to the broker. */
  trustedCode = "";
  private session: AgentSession | undefined;
  private isStopping = false;

  constructor(
    private readonly bus: Bus,
    private readonly access: Access,
    private readonly options: AgentOptions,
    private readonly otherWork?: OtherWork,
  ) {
    if (!options.isPrivate) bus.subscribe(subjects.discovery, (_frame, replySubject) => this.answer(replySubject));
    bus.subscribe(subjects.claim(this.id), ({ body }, replySubject) => this.onClaim(body, replySubject));
  }

  offer(toRun?: string): wire.Offer {
    const { name, cores, labels, allowCode: allowsCode } = this.options;
    const hasOtherRun = this.session !== undefined && this.session.run !== toRun;
    const busy = this.isStopping || hasOtherRun || Boolean(this.otherWork?.isBusy);
    return new wire.Offer({ id: this.id, name, version: buildId(), cores, labels: [...labels], busy, allowsCode });
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.session?.refuse("it was shut down");
  }

  private onClaim(body: Uint8Array, replySubject: string): void {
    const { run } = wire.Claim.decode(body);
    if (!isId(run)) return;
    if (!this.offer().busy) {
      const { cores, allowCode, isPrivate, usesProcesses = isPrivate, log } = this.options;
      log(`Working for run ${run}.`);
      this.otherWork?.setPaused(true);
      const mayRun = (code: string): boolean => allowCode || code === this.trustedCode;
      const sessionOptions = {
        agent: this.id,
        access: this.access,
        mayRun,
        cores,
        sharesClock: isPrivate,
        usesProcesses,
      };
      this.session = new AgentSession(this.bus, run, sessionOptions, (why) => {
        this.session = undefined;
        this.otherWork?.setPaused(this.isStopping);
        log(`Run ${run} ended: ${why}.`);
      });
    }
    this.answer(replySubject, run);
  }

  private answer(replySubject: string, toRun?: string): void {
    if (replySubject !== "") this.bus.publish(replySubject, { body: encodeControl(wire.Offer, this.offer(toRun)) });
  }
}
