import { tailrace as wire } from "#wire";
import { ActorError } from "../base/errors.js";
import type { Actor, ActorContext, Address, Program } from "../model/actor/actor.js";
import type { Agenda, Appointment } from "./agenda.js";

/** Past this many, a paused actor's messages are lost and counted, so that memory stays bounded. */
const HELD_MAX = 1_000_000;

export interface Resident {
  readonly context: ActorContext & { awakeSinceMs: number };
  readonly bornAtMs: number;
  /** Undefined while it is down. */
  actor: Actor | undefined;
  /** What has come due while it is paused. Undefined while it is not. */
  held: Appointment[] | undefined;
}

/** What the residents need of the host that carries them. */
export interface Home {
  readonly nowMs: number;
  readonly agenda: Agenda;
  contextOf(address: Address, incarnation: number): Resident["context"];
  reportChange(kind: wire.Change.Kind, actor: Address): void;
}

/** The actors of one host, through their births, pauses and deaths. */
export class Residents {
  readonly byAddress: Array<Resident | undefined>;
  private standing: unknown = null;
  private standingText = "null";
  private paused: ReadonlySet<Address> = new Set();

  constructor(
    private readonly home: Home,
    private readonly program: Program,
    actorCount: number,
  ) {
    this.byAddress = new Array(actorCount).fill(undefined);
  }

  bringToLife(address: Address, incarnation: number): void {
    const { home, program } = this;
    if (incarnation > 0) home.reportChange(wire.Change.Kind.RESTARTED, address);
    try {
      const context = home.contextOf(address, incarnation);
      const actor = program.createActor(context);
      const held = this.paused.has(address) ? [] : undefined;
      this.byAddress[address] = { context, bornAtMs: home.nowMs, actor, held };
      if (this.standing !== null) actor.adapt?.(this.standing as never);
      actor.start?.();
    } catch (error) {
      throw new ActorError(program.nameOf(address), error);
    }
  }

  /** Returns false if it was not up. */
  kill(address: Address): boolean {
    const resident = this.byAddress[address];
    if (resident?.actor === undefined) return false;
    resident.actor = undefined;
    resident.held = undefined;
    this.home.agenda.dropAllFor(address);
    return true;
  }

  revive(address: Address): void {
    const resident = this.byAddress[address];
    if (resident !== undefined && resident.actor === undefined) {
      this.bringToLife(address, resident.context.incarnation + 1);
    }
  }

  /** Through the agenda, so that a paused actor hears of it in its turn. */
  tell(address: Address, action: (actor: Actor) => void): void {
    const actor = this.byAddress[address]?.actor;
    if (actor !== undefined) this.home.agenda.addTimer(address, this.home.nowMs, () => action(actor));
  }

  /** Before the host reads its clock again, unless the actor is paused. */
  tellAtOnce(address: Address, action: (actor: Actor) => void): void {
    const { actor, held } = this.byAddress[address] ?? {};
    try {
      if (actor !== undefined && held === undefined) action(actor);
      else this.tell(address, action);
    } catch (error) {
      throw new ActorError(this.program.nameOf(address), error);
    }
  }

  setStanding(standing: unknown): void {
    const text = JSON.stringify(standing);
    if (text === this.standingText) return;
    this.standing = standing;
    this.standingText = text;
    for (const address of this.byAddress.keys()) this.tell(address, (actor) => actor.adapt?.(standing as never));
  }

  setPaused(paused: readonly Address[]): void {
    const before = this.paused;
    this.paused = new Set(paused);
    for (const address of new Set([...before, ...paused])) {
      const resident = this.byAddress[address];
      if (resident?.actor === undefined) continue;
      if (this.paused.has(address)) resident.held ??= [];
      else this.resume(resident);
    }
  }

  /** Keeps it until its actor resumes. Returns false if there is no room. */
  hold({ held = [] }: Resident, appointment: Appointment): boolean {
    if (appointment.callback === null && held.length >= HELD_MAX) return false;
    held.push(appointment);
    return true;
  }

  run(actor: Actor, appointment: Appointment): void {
    try {
      if (appointment.callback !== null) appointment.callback();
      else actor.receive(appointment.from, appointment.payload as Uint8Array);
    } catch (error) {
      throw new ActorError(this.program.nameOf(appointment.actor), error);
    }
  }

  /** What was held runs at once and in its order, and the pause does not count as the host's lateness. */
  private resume(resident: Resident): void {
    const { held = [], actor } = resident;
    resident.held = undefined;
    resident.context.awakeSinceMs = this.home.nowMs;
    for (const appointment of held) if (!appointment.isCancelled) this.run(actor as Actor, appointment);
  }
}
