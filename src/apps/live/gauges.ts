import type { tailrace as wire } from "#wire";
import { toThreeDigits } from "../../metrics/merged-histogram.js";
import { levels, type Period, SERVER_METRICS, serverMetricsWith, serverOf } from "../../metrics/server-metrics.js";
import type { Address } from "../../model/actor/actor.js";
import { indexOfCounter } from "../../model/actor/metrics.js";
import type { Run } from "../../run/run.js";
import type { ServerGauges } from "./api.js";

const WINDOW_WALL_MS_MIN = 400;

function totalIn(totals: readonly number[] = []): Period["total"] {
  return (counter) => totals[indexOfCounter(counter)] ?? 0;
}

/** How busy each server has lately been. Hosts report sums over time, so a gauge is the slope between two samples. */
export class Gauges {
  /** By server, the time between its host's last two readings. */
  private readonly periods: Period[];
  private readonly serversOfHost: Address[][];
  /** NaN from a host's death until its successor's first sample. */
  private readonly readAtMs: number[];

  constructor(private readonly run: Pick<Run, "plan" | "collector">) {
    const { directory, settings, setup, machineOfHost } = run.plan;
    this.periods = directory.servers.map((server) => ({
      server: serverOf(settings, server),
      lengthMs: 1,
      gain: () => 0,
      total: () => 0,
    }));
    this.readAtMs = machineOfHost.map(() => 0);
    this.serversOfHost = machineOfHost.map(() => []);
    for (const server of directory.servers) this.serversOfHost[setup.placement[server] as number]?.push(server);
  }

  /** When the latest of the gauges was read. */
  get latestAtMs(): number {
    return Math.max(0, ...this.readAtMs.filter(Number.isFinite));
  }

  /** Call this after the collector has added the sample. */
  add({ host, atMs, recovered }: wire.Sample): void {
    const { plan, collector } = this.run;
    const spanMs = recovered ? Number.NaN : atMs - (this.readAtMs[host] as number);
    if (spanMs < WINDOW_WALL_MS_MIN / plan.setup.slowdown) return;
    this.readAtMs[host] = recovered ? Number.NaN : atMs;
    for (const server of this.serversOfHost[host] ?? []) {
      const [period, total] = [this.periods[server] as Period, totalIn(collector.totals.get(server))];
      const before = spanMs > 0 ? period.total : total;
      Object.assign(period, { lengthMs: spanMs || 1, total });
      period.gain = (counter): number => total(counter) - before(counter);
    }
  }

  /** Ranks servers by their work: the requests in service or waiting for each slot, or the use of the link if that is more. */
  pressureOf(server: Address): number {
    const period = this.periods[server] as Period;
    const { utilization, "waiting.mean": waiting, "link.utilization": link } = SERVER_METRICS;
    return Math.max(utilization.of(period) + waiting.of(period) / period.server.slots, link.of(period) ?? 0);
  }

  loadOf(server: Address): number {
    return Math.min(1, SERVER_METRICS.utilization.of(this.periods[server] as Period));
  }

  waitingAt(server: Address): number {
    return SERVER_METRICS["waiting.mean"].of(this.periods[server] as Period);
  }

  metricsOf(server: Address, isDown: boolean): ServerGauges {
    const period = { ...(this.periods[server] as Period), ...(isDown && { gain: () => 0 }) };
    const values = levels().map(({ name, of, isShare }) => {
      const value = of(period) ?? null;
      return [name, value && toThreeDigits(isShare ? Math.min(1, value) : value)];
    });
    const counts = serverMetricsWith(this.run.plan.layout.metrics).map(([path, { count }]) => [path, count?.(period)]);
    return { ...Object.fromEntries(values), counts: Object.fromEntries(counts.filter(([, count]) => count)) };
  }
}
