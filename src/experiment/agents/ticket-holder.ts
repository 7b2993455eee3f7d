import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { tailrace as wire } from "#wire";
import { messageOf } from "../../base/errors.js";
import { FILES } from "../../run/files/folder.js";
import type { Bus } from "../../runtime/nats/bus.js";
import { Channel } from "../../runtime/nats/channel.js";
import { newId, subjects } from "../../runtime/nats/subjects.js";
import { blamePlugins } from "../../runtime/plugins/plugin.js";
import { encodeControl } from "../../wire/control.js";
import { cellSchema } from "../grid.js";
import { type Pool, SILENT_SECONDS_MAX } from "../pool.js";
import type { TraceCache } from "./trace-cache.js";

const sentRunSchema = cellSchema.omit({ settings: true });

export interface TicketResources {
  readonly allowCode: boolean;
  readonly pool: () => Pool;
  readonly traces: TraceCache;
}

/** The agent's end of a ticket: one core, which makes at most one run. */
export class TicketHolder {
  readonly id = newId();
  private readonly channel: Channel;
  private readonly released = new AbortController();
  private work: Promise<void> | undefined;
  private onTracePart: (part: Uint8Array) => void = () => {};

  /** `onFree` is called once, as soon as the core can take another run. */
  constructor(
    bus: Bus,
    sweep: string,
    private readonly resources: TicketResources,
    private readonly onFree: () => void,
  ) {
    this.channel = new Channel(bus, subjects.ticketReports(sweep, this.id), subjects.ticketOrders(sweep, this.id), {
      onMessage: (bytes) => this.receive(wire.TicketOrder.decode(bytes)),
      onSilence: () => void this.release(),
    });
  }

  /** With a refusal, the controller deals the run again at once, and does not wait for silence. */
  async release(refusal?: string): Promise<void> {
    if (refusal !== undefined) this.send({ refusal });
    this.channel.close();
    this.released.abort();
    this.work ??= Promise.resolve(this.onFree());
    await this.work;
  }

  private receive({ run, tracePart, release }: wire.TicketOrder): void {
    if (release) void this.release();
    else if (tracePart) this.onTracePart(tracePart);
    else if (typeof run === "string") {
      this.work ??= this.makeRun(run)
        .catch((error: unknown) => ({ failure: messageOf(error) }))
        .then((report) => {
          // The core is offered first, so that the call for work which follows this report finds it.
          this.onFree();
          this.send(report);
        });
    }
  }

  private async makeRun(text: string): Promise<wire.TicketReport.$Properties> {
    const { allowCode, pool, traces } = this.resources;
    const sent = JSON.parse(text) as ReturnType<typeof sentRunSchema.parse>;
    sentRunSchema.parse(sent);
    const { scenario, plugins, notices } = sent;
    if (plugins.length > 0 && !allowCode) return { refusal: "runs plug-ins only with --allow-code" };
    if (scenario.runtime.clock !== "virtual") return { refusal: "is dealt only runs on the virtual clock" };
    const { trace } = scenario.workload;
    // The path is always replaced, because a controller must not choose which of this machine's files is read.
    if (trace)
      trace.file = await traces.pathOf(String(trace.found?.replayedDigest ?? trace.found?.digest), (offset) =>
        this.readTrace(offset),
      );

    const root = mkdtempSync(join(tmpdir(), "tailrace-run-"));
    const read = (name: string): string => readFileSync(join(root, "run", name), "utf8");
    try {
      const job = { run: { scenario, plugins, notices, id: this.id, folder: "run" }, root, figurePaths: [] };
      const onProgress = (doneShare: number): void => this.send({ doneShare });
      await pool().run("virtualRun", job, {
        signal: this.released.signal,
        onProgress,
        silentSecondsMax: SILENT_SECONDS_MAX,
      });
      const history = existsSync(join(root, "run", FILES.history)) ? read(FILES.history) : null;
      return { files: { result: read(FILES.result), histogramLog: read(FILES.histogramLog), history } };
    } catch (error) {
      return { failure: blamePlugins(messageOf(error), plugins) };
    } finally {
      rmSync(root, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  private readTrace(offset: number): Promise<Uint8Array> {
    const { signal } = this.released;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      signal.onabort = (): void => reject(signal.reason);
      this.onTracePart = resolve;
      this.send({ wantsTraceFrom: offset });
    });
  }

  private send(report: wire.TicketReport.$Properties): void {
    this.channel.send(encodeControl(wire.TicketReport, report));
  }
}
