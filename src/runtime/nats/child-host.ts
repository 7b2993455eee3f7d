import { type ChildProcess, fork } from "node:child_process";
import { closeSync } from "node:fs";
import { tailrace as wire } from "#wire";
import { packageFile } from "../../base/package-root.js";
import { encodeControl } from "../../wire/control.js";
import type { HostThreadEvents } from "../host-thread.js";
import { environmentWithoutSecrets } from "./access.js";
import { openLedgerFile, readLedgerFile } from "./file-ledger.js";

const HOST_SCRIPT = packageFile("dist/runtime/nats/host-process.js");
const LAST_WORDS_LENGTH_MAX = 2000;

/** A host process, seen from the agent that owns it. */
export class ChildHost {
  private readonly ledgerFile = openLedgerFile();
  private readonly child: ChildProcess;
  /** Resolves once the process is dead and its last report is read, with its ledger if it wrote one. */
  private readonly ended: Promise<number[] | undefined>;
  private wasKilled = false;

  constructor(boot: wire.HostBoot.$Properties, events: HostThreadEvents) {
    this.child = fork(HOST_SCRIPT, {
      stdio: ["ignore", "ignore", "pipe", "ipc", this.ledgerFile],
      serialization: "advanced",
      execArgv: [],
      env: environmentWithoutSecrets(),
      // In a group of its own, so that Ctrl-C reaches only the owner, which then collects the last figures.
      detached: true,
    });
    let lastWords = "";
    this.child.stderr?.on("data", (chunk) => {
      lastWords = `${lastWords}${chunk}`.slice(-LAST_WORDS_LENGTH_MAX);
    });
    this.child.on("message", (report) => events.onReport(report as Uint8Array));
    this.child.on("error", (error) => {
      lastWords = error.message;
    });
    this.ended = new Promise((resolve) => {
      this.child.on("close", (code, signal) => {
        const totals = readLedgerFile(this.ledgerFile);
        closeSync(this.ledgerFile);
        if (!this.wasKilled) events.onExit(`${signal ?? `exit code ${code}`} ${lastWords}`.trim());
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
