import type { tailrace as wire } from "#wire";
import { DeadlineHeap } from "../../runtime/deadline-heap.js";
import { decodeSteps, type Step, StepKind } from "../../wire/generated/codec.js";
import type { Checker } from "./checker.js";

/** Merges all hosts' steps in order of time, and passes each to the checker once no earlier step can still arrive. */
export class Merger {
  /** Some steps never arrived, so nothing can be proven. */
  hasGap = false;
  /** Every step before this has been passed on. */
  passedUntilMs = 0;
  /** Two heaps, so that at equal times a beginning goes before an ending: the two operations may have overlapped. */
  private readonly beginnings = new DeadlineHeap<Step>();
  private readonly endings = new DeadlineHeap<Step | (() => void)>();
  private readonly watermarkMsOfHost: Map<number, number>;
  /** By client, and by incarnation. */
  private readonly lastSequences: number[][] = [];

  constructor(
    hosts: readonly number[],
    private readonly checker: Checker,
  ) {
    this.watermarkMsOfHost = new Map(hosts.map((host) => [host, 0]));
  }

  /** Operations are taken to begin `marginMs` sooner than they say, in case the clocks of two machines differ. */
  add({ host, steps, untilMs }: wire.History, marginMs: number): void {
    for (const step of decodeSteps(steps).steps) {
      this.lastSequences[step.client] ??= [];
      const lastSequences = this.lastSequences[step.client] as number[];
      const last = lastSequences[step.incarnation] ?? 0;
      if (step.sequence <= last) continue;
      if (step.sequence > last + 1) this.hasGap = true;
      lastSequences[step.incarnation] = step.sequence;
      // A step from before `passedUntilMs` is moved up to that time, which does not change its order among checked steps.
      const atMs = Math.max(this.passedUntilMs, step.kind < StepKind.SUCCEEDED ? step.atMs - marginMs : step.atMs);
      (step.kind < StepKind.SUCCEEDED ? this.beginnings : this.endings).push(atMs, step);
    }
    this.advanceWatermark(host, untilMs);
  }

  /** The host will send no more steps from before this time. */
  advanceWatermark(host: number, untilMs: number): void {
    const before = this.watermarkMsOfHost.get(host);
    if (before !== undefined) this.watermarkMsOfHost.set(host, Math.max(before, untilMs));
  }

  addCrash(client: number, incarnation: number, atMs: number): void {
    this.endings.push(atMs, () => this.checker.abandon(client, incarnation, atMs));
  }

  pass(marginMs: number): void {
    this.passUntil(Math.min(...this.watermarkMsOfHost.values()) - marginMs);
  }

  passUntil(untilMs: number): void {
    const { beginnings, endings } = this;
    for (;;) {
      const earlier = beginnings.nextDeadlineMs <= endings.nextDeadlineMs ? beginnings : endings;
      const atMs = earlier.nextDeadlineMs;
      if (!(atMs < untilMs)) break;
      const next = earlier.pop();
      if (typeof next === "function") next();
      else this.checker.add(next, atMs);
    }
    this.passedUntilMs = Math.max(this.passedUntilMs, untilMs);
  }
}
