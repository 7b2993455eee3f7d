import { tailrace as wire } from "#wire";
import { packageFile } from "../../base/package-root.js";
import { SharedCounterStore } from "../../metrics/counter-store.js";
import { encodeControl } from "../../wire/control.js";
import { createStateFolder, removeStateFolder } from "../durable/file-segments.js";
import { recoverJournal } from "../durable/log-store.js";
import { freeCompiler, setWorkerSemiSpaceMb } from "../engine-tuning.js";
import { allocateBoard } from "../host-board.js";
import { HostThread, OWNER_WRITER } from "../host-thread.js";
import { INBOX_BYTES, Inbox } from "../inbox.js";
import type { HostEvents, LaunchedHost, Launcher } from "../launcher.js";

const WORKER_SCRIPT = packageFile("dist/runtime/threads/worker.js");

export interface ThreadData {
  index: number;
  writer: number;
  standby: boolean;
  setup: Uint8Array;
  inboxes: SharedArrayBuffer[];
  counterStore: SharedArrayBuffer;
  board: SharedArrayBuffer;
}

/** Hosts as worker threads, which write straight into each other's inboxes. */
export class ThreadLauncher implements Launcher {
  readonly commandDelayWallMs = 0;
  private readonly inboxes: Inbox[];
  private readonly counterStore: SharedCounterStore;
  private readonly board: SharedArrayBuffer;
  private encodedSetup: Uint8Array = new Uint8Array(0);
  private stateFolder = "";
  private readonly threads = new Set<HostThread>();

  constructor(private readonly setup: wire.HostSetup) {
    this.inboxes = Array.from({ length: new Set(setup.placement).size }, () => Inbox.allocate(INBOX_BYTES));
    this.counterStore = SharedCounterStore.allocate(setup.placement.length);
    this.board = allocateBoard(setup);
  }

  open(): void {
    if (this.setup.keepsLogs) this.stateFolder = createStateFolder();
    this.encodedSetup = encodeControl(wire.HostSetup, { ...this.setup, stateFolder: this.stateFolder });
    setWorkerSemiSpaceMb(this.setup.semiSpaceMb);
  }

  launch(index: number, events: HostEvents, standby: boolean): LaunchedHost {
    const inbox = this.inboxes[index] as Inbox;
    const data: ThreadData = {
      index,
      writer: OWNER_WRITER + 1 + index,
      standby,
      setup: this.encodedSetup,
      inboxes: this.inboxes.map(({ memory }) => memory),
      counterStore: this.counterStore.memory,
      board: this.board,
    };
    const thread = new HostThread(WORKER_SCRIPT, data, inbox, {
      onReport: (bytes) => events.onReport(wire.HostReport.decode(bytes)),
      onExit: (cause) => {
        this.cleanUpAfter(data);
        events.onExit(cause);
      },
    });
    this.threads.add(thread);
    return {
      send: (command) => {
        if (command.start?.incarnation) inbox.reopen();
        thread.send(command);
      },
      kill: async () => {
        await thread.terminate();
        this.threads.delete(thread);
        this.cleanUpAfter(data);
        const counters = this.setup.placement.flatMap((host, actor) =>
          host === index ? [{ actor, totals: Array.from(this.counterStore.totalsOf(actor)) }] : [],
        );
        return { counters, history: recoverJournal(this.stateFolder, index) };
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all([...this.threads].map((thread) => thread.terminate()));
    this.threads.clear();
    removeStateFolder(this.stateFolder);
    setWorkerSemiSpaceMb(0);
    freeCompiler();
  }

  private cleanUpAfter({ index, writer }: ThreadData): void {
    this.inboxes[index]?.close();
    for (const inbox of this.inboxes) inbox.releaseLockOf(writer);
  }
}
