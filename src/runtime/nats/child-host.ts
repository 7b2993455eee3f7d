import { type ChildProcess, fork } from "node:child_process";
import { closeSync, fstatSync, openSync, readSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { tailrace as wire } from "#wire";
import { packageFile } from "../../base/package-root.js";
import { encodeControl } from "../../wire/control.js";
import type { HostThreadEvents } from "../host-thread.js";
import { environmentWithoutSecrets } from "./access.js";
import { newId } from "./subjects.js";

const HOST_SCRIPT = packageFile("dist/hosts/process.cjs");
const STDERR_TAIL_LENGTH_MAX = 2000;

/** A host process, seen from the agent that owns it. */
export class ChildHost {
  private readonly counterFile = openCounterFile();
  private readonly child: ChildProcess;
  /** Resolves once the process is dead and its last report is read, with its counters if it wrote any. */
  private readonly ended: Promise<number[] | undefined>;
  private wasKilled = false;

  constructor(boot: wire.HostBoot.$Properties, events: HostThreadEvents) {
    this.child = fork(HOST_SCRIPT, {
      stdio: ["ignore", "ignore", "pipe", "ipc", this.counterFile],
      serialization: "advanced",
      execArgv: [],
      env: environmentWithoutSecrets(),
      // The process gets its own process group, so that Ctrl-C reaches only its owner, which then collects its last figures.
      detached: true,
    });
    let stderrTail = "";
    this.child.stderr?.on("data", (chunk) => {
      stderrTail = `${stderrTail}${chunk}`.slice(-STDERR_TAIL_LENGTH_MAX);
    });
    this.child.on("message", (report) => events.onReport(report as Uint8Array));
    this.child.on("error", (error) => {
      stderrTail = error.message;
    });
    this.ended = new Promise((resolve) => {
      this.child.on("close", (code, signal) => {
        const totals = readCounterFile(this.counterFile);
        closeSync(this.counterFile);
        if (!this.wasKilled) events.onExit(`${signal ?? `exit code ${code}`} ${stderrTail}`.trim());
        resolve(totals);
      });
    });
    this.write(encodeControl(wire.HostBoot, boot));
  }

  send(command: wire.Command.$Properties): void {
    this.write(encodeControl(wire.Command, command));
  }

  kill(): Promise<number[] | undefined> {
    this.wasKilled = true;
    this.child.kill("SIGKILL");
    return this.ended;
  }

  private write(bytes: Uint8Array): void {
    // A pipe that has broken means a dead process, which `close` reports.
    if (this.child.connected) this.child.send(bytes, () => {});
  }
}

/** A file with no name: it lives as long as the agent holds it open, and nothing can leave it behind. */
function openCounterFile(): number {
  const path = join(tmpdir(), `tailrace-counters-${newId()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return descriptor;
}

function readCounterFile(descriptor: number): number[] | undefined {
  const totals = new Float64Array(fstatSync(descriptor).size / Float64Array.BYTES_PER_ELEMENT);
  return readSync(descriptor, totals, 0, totals.byteLength, 0) > 0 ? Array.from(totals) : undefined;
}
