import { type ControllerClock, monotonicMs } from "../clock.js";
import { SharedClock, type SharedClockMemory } from "./shared-clock.js";

/**
 * The controller's use of the shared clock. It never blocks on the lock, because the holder may be a dead thread, and the
 * controller learns of a death only through its event loop. Changes wait in order until the lock is free.
 */
export class SharedControllerClock implements ControllerClock {
  private readonly shared: SharedClock;
  private readonly changes: Array<() => void> = [];
  private retry: NodeJS.Timeout | undefined;

  constructor(readonly memory: SharedClockMemory) {
    this.shared = new SharedClock(memory);
  }

  start(): number {
    const wallMs = monotonicMs();
    this.change(() => this.shared.setOrigin(wallMs));
    return wallMs;
  }

  nowMs(): number {
    const { shared } = this;
    if (this.changes.length === 0 && shared.table.tryLock(shared.controllerRow)) {
      shared.read();
      shared.unlock();
    }
    return shared.latestMs;
  }

  holdAt(scenarioMs: number): void {
    this.change(() => this.shared.table.set(this.shared.controllerRow, scenarioMs));
  }

  setTolerance(toleranceMs: number): void {
    this.shared.setTolerance(toleranceMs);
  }

  /** `start` sends the host its start command, which it must not get before it has a row. */
  addHost(host: number, start: () => void): void {
    this.change(() => {
      this.shared.addHost(host, this.shared.latestMs);
      start();
    });
  }

  /** The host's thread must have ended. */
  removeHost(host: number): void {
    this.shared.table.repairAfter(host);
    this.change(() => this.shared.removeHost(host));
  }

  /** Holds the clock from now until the host has read a command. `write` calls its argument once that is in the inbox. */
  sendCommand(host: number, write: (onWritten: () => void) => void): void {
    const { shared } = this;
    this.change(() => shared.beginTransit(shared.controllerRow, shared.latestMs));
    write(() =>
      this.change(() => {
        shared.post(host, shared.latestMs);
        shared.wake(host);
        shared.endTransit(shared.controllerRow);
      }),
    );
  }

  onReportHandled(host: number): void {
    this.change(() => this.shared.endTransit(host));
  }

  close(): void {
    clearTimeout(this.retry);
  }

  private change(action: () => void): void {
    if (this.changes.push(action) === 1) this.applyChanges();
  }

  private applyChanges(): void {
    const { shared } = this;
    if (!shared.table.tryLock(shared.controllerRow)) {
      this.retry = setTimeout(() => this.applyChanges(), 1);
      return;
    }
    for (const action of this.changes.splice(0)) action();
    shared.wakeFront(shared.controllerRow);
    shared.unlock();
  }
}
