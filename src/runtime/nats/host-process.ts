// One host as a process. This thread serves the broker and the agent's pipe, and a worker runs the actors.
import { on } from "node:events";
import { tailrace as wire } from "#wire";
import { messageOf } from "../../base/errors.js";
import { packageFile } from "../../base/package-root.js";
import { encodeControl } from "../../wire/control.js";
import { setWorkerSemiSpaceMb } from "../engine-tuning.js";
import { HostThread } from "../host-thread.js";
import { INBOX_BYTES, Inbox } from "../inbox.js";
import type { Access } from "./access.js";
import { Bus } from "./bus.js";
import { PacketBridge } from "./packet-bridge.js";
import type { WorkerData } from "./worker.js";

const WORKER_SCRIPT = packageFile("dist/runtime/nats/worker.js");

function die(): void {
  process.kill(process.pid, "SIGKILL");
}

function tellAgent(report: Uint8Array): void {
  process.send?.(report, (error: Error | null) => error && die());
}

function fail(failure: string): void {
  tellAgent(encodeControl(wire.HostReport, { failure }));
}

async function serve(fromAgent: AsyncIterableIterator<unknown[]>): Promise<void> {
  const boot = wire.HostBoot.decode((await fromAgent.next()).value[0]);
  const { index, standby } = boot.launch as wire.Launch;
  const bus = await Bus.connect(JSON.parse(boot.access) as Access, `tailrace host ${index + 1}`);
  bus.onFailure = fail;

  const inbox = Inbox.allocate(INBOX_BYTES);
  const outgoing = Inbox.allocate(INBOX_BYTES);
  const data: WorkerData = {
    index,
    standby,
    setup: new Uint8Array(boot.setup),
    inbox: inbox.memory,
    outgoing: outgoing.memory,
  };
  setWorkerSemiSpaceMb(wire.HostSetup.decode(boot.setup).semiSpaceMb);
  let subscribed: Promise<void> | undefined;
  const thread = new HostThread(WORKER_SCRIPT, data, inbox, {
    // "Ready" must wait until the broker knows of the subscription, and what follows must not overtake it.
    onReport: async (report) => {
      await subscribed;
      const transport = bus.takeErrorCounts();
      if (transport !== undefined) tellAgent(encodeControl(wire.HostReport, { transport }));
      tellAgent(report);
    },
    onExit: (cause) => fail(`its thread ended unexpectedly: ${cause}`),
  });
  const bridge = new PacketBridge(bus, boot.run, boot.processId, thread);
  const listen = (): Promise<void> => {
    bridge.listen(index, standby);
    return bus.flush();
  };
  if (!standby) subscribed = listen();
  bridge.pump(outgoing).catch((error: unknown) => fail(messageOf(error)));

  for await (const [bytes] of fromAgent) {
    const command = wire.Command.decode(bytes as Uint8Array);
    if (command.start && standby) await listen();
    thread.send(command);
  }
}

// With its agent gone, nobody else would ever end this process.
process.on("disconnect", die);
if (!process.connected) die();
serve(on(process, "message")).catch((error: unknown) => fail(messageOf(error)));
