import { tailrace as wire } from "#wire";
import { encodeControl } from "../../wire/control.js";
import {
  decodeGrant,
  decodeHostInput,
  encodeGrantResult,
  type Grant,
  type Outgoing,
  type Part,
} from "../../wire/generated/codec.js";
import { monotonicMs } from "../clock.js";
import { needsController } from "../dilation.js";
import type { Host, Report } from "../host.js";
import type { SendBatch } from "../outbox.js";
import type { HostLoop } from "../serve-host.js";
import { wakeEarlyWallMs } from "../timer-resolution.js";
import type { Bus } from "./bus.js";
import { Channel } from "./channel.js";
import { GrantedClock } from "./granted-clock.js";
import { subjects } from "./subjects.js";

const NEVER_NOTIFIED = new Int32Array(new SharedArrayBuffer(4));

function sleepUntil(wallMs: number): void {
  const sleepWallMs = wallMs - monotonicMs() - wakeEarlyWallMs();
  if (sleepWallMs > 0) Atomics.wait(NEVER_NOTIFIED, 0, 0, sleepWallMs);
  while (monotonicMs() < wallMs);
}

/**
 * Drives a host process on the adaptive clock. The host runs the events within each grant, and answers with what it sent
 * and when its next event is due. No input can fall due within a grant, so the host may block the thread that reads its
 * socket, and needs no second thread.
 */
export class GrantedLoop implements HostLoop {
  readonly clock: GrantedClock;
  private readonly channel: Channel;
  private batches: Outgoing[] = [];
  private reports: Part[] = [];
  private onGrant = (_grant: Grant): void => {};

  constructor(
    bus: Bus,
    run: string,
    processId: number,
    private readonly setup: wire.HostSetup,
  ) {
    this.clock = new GrantedClock(setup.slowdown, setup.lookaheadMs);
    this.channel = new Channel(bus, subjects.grantResults(run, processId), subjects.grants(run, processId), {
      onMessage: (bytes) => this.onGrant(decodeGrant(bytes)),
    });
  }

  readonly sendBatch: SendBatch = (host, batch, dueMs) => {
    this.batches.push({ host, batch, dueMs });
    this.clock.onPacketSent(dueMs);
    return true;
  };

  readonly report: Report = (message) => {
    this.reports.push({ bytes: encodeControl(wire.HostReport, message) });
    if (needsController(message)) this.clock.endGrant();
  };

  onStart({ atMs }: wire.Start): void {
    this.clock.startAt(atMs);
  }

  run(host: Host): Promise<void> {
    return new Promise((_resolve, reject) => {
      const heartbeats = setInterval(() => {
        if (!host.stopped) host.heartbeat(monotonicMs());
        if (this.reports.length > 0) this.sendResult(host, false);
      }, this.setup.heartbeatWallMs / 2);
      this.onGrant = (grant): void => {
        try {
          this.runGrant(host, grant);
          this.sendResult(host, true);
        } catch (error) {
          clearInterval(heartbeats);
          reject(error);
        }
      };
      this.sendResult(host, true);
    });
  }

  private runGrant(host: Host, grant: Grant): void {
    const { clock } = this;
    clock.accept(grant);
    // Commands take effect as they are read, so the clock must first reach the start of the grant.
    do sleepUntil(clock.wallMsAt(grant.fromMs));
    while (clock.readFor(grant.fromMs, Number.POSITIVE_INFINITY) < grant.fromMs);
    for (const { bytes } of grant.inputs) host.accept(decodeHostInput(bytes));
    while (!host.stopped) {
      host.queue.dropCancelled();
      if (!clock.isGranted(host.nextDeadlineMs)) return;
      sleepUntil(clock.wallMsAt(host.nextDeadlineMs));
      host.turn();
    }
  }

  private sendResult(host: Host, isIdle: boolean): void {
    host.flush();
    const { batches, reports } = this;
    [this.batches, this.reports] = [[], []];
    const nextMs = host.stopped ? Number.POSITIVE_INFINITY : host.nextDeadlineMs;
    this.channel.send(encodeGrantResult({ isIdle, reachedMs: host.nowMs, nextMs, batches, reports }));
  }
}
