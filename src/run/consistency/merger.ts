import type { tailrace as wire } from "#wire";
import { DeadlineHeap } from "../../runtime/deadline-heap.js";
import { decodeSteps, type Step, StepKind } from "../../wire/generated/codec.js";
import type { Checker } from "./checker.js";

/** Puts the steps of every host in one order of time, and passes each on once no earlier one can still come. */
export class Merger {
  /** Some steps never arrived, so nothing can be proven. */
  hasGap = false;
  /** Every step before this has been passed on. */
  passedUntilMs = 0;
  /** Apart, so that of two at one instant the beginning goes first: they may have overlapped. */
  private readonly beginnings = new DeadlineHeap<Step>();
  private readonly endings = new DeadlineHeap<() => void>();
  private readonly untilMsOfHost: Map<number, number>;
  private readonly lastSequence = new Map<string, number>();

  constructor(
    hosts: readonly number[],
    private readonly checker: Checker,
  ) {
    this.untilMsOfHost = new Map(hosts.map((host) => [host, 0]));
  }

  /** Operations are taken to begin `marginMs` sooner than they say, in case the clocks of two machines differ. */
  add({ host, steps, untilMs }: wire.History, marginMs: number): void {
    for (const step of decodeSteps(steps).steps) {
      const life = `${step.client} ${step.incarnation}`;
      const last = this.lastSequence.get(life) ?? 0;
      if (step.sequence <= last) continue;
      if (step.sequence > last + 1) this.hasGap = true;
      this.lastSequence.set(life, step.sequence);
      // Sooner than what has been passed on is as good as at that moment, since all of it comes before either way.
      const atMs = Math.max(this.passedUntilMs, step.kind < StepKind.SUCCEEDED ? step.atMs - marginMs : step.atMs);
      if (step.kind < StepKind.SUCCEEDED) this.beginnings.push(atMs, { ...step, atMs });
      else this.endings.push(atMs, () => this.checker.add({ ...step, atMs }));
    }
    this.vouchFor(host, untilMs);
  }

  /** No step from before this time will still come from this host. */
  vouchFor(host: number, untilMs: number): void {
    const before = this.untilMsOfHost.get(host);
    if (before !== undefined) this.untilMsOfHost.set(host, Math.max(before, untilMs));
  }

  addDeath(client: number, incarnation: number, atMs: number): void {
    this.endings.push(atMs, () => this.checker.abandon(client, incarnation, atMs));
  }

  pass(marginMs: number): void {
    this.passUntil(Math.min(...this.untilMsOfHost.values()) - marginMs);
  }

  passUntil(untilMs: number): void {
    const { beginnings, endings } = this;
    while (Math.min(beginnings.nextDeadlineMs, endings.nextDeadlineMs) < untilMs) {
      if (beginnings.nextDeadlineMs <= endings.nextDeadlineMs) this.checker.add(beginnings.pop());
      else endings.pop()();
    }
    this.passedUntilMs = Math.max(this.passedUntilMs, untilMs);
  }
}
