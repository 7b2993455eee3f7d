import type { tailrace as wire } from "#wire";
import { FIGURE_OF, type FlowFigure } from "../model/actor/weight.js";
import { BucketCounts } from "./buckets.js";
import { type CurvePoint, type Figures, MergedHistogram } from "./merged-histogram.js";

const FLOW_FIGURES = Object.values(FIGURE_OF);

export type FlowFigures = Readonly<Record<FlowFigure, Figures>> & { readonly count: number };
export type Curves = Readonly<Record<FlowFigure, CurvePoint[]>>;

/** One host's flow, stretch and weak stretch of the requests of one size. */
export class FlowRecorder {
  private readonly latencyMs = new BucketCounts();
  private readonly stretch = new BucketCounts();
  private readonly weakStretch = new BucketCounts();

  record(latencyMs: number, workMs: number): void {
    this.latencyMs.record(latencyMs);
    if (workMs <= 0) return;
    this.stretch.record(latencyMs / workMs);
    this.weakStretch.record(latencyMs / Math.sqrt(workMs));
  }

  take(): wire.Flows.$Properties {
    return { latencyMs: this.latencyMs.take(), stretch: this.stretch.take(), weakStretch: this.weakStretch.take() };
  }
}

export class MergedFlows {
  private readonly histograms = FLOW_FIGURES.map((name) => [name, new MergedHistogram()] as const);
  private count = 0;

  add(flows: wire.Flows): void {
    for (const [name, histogram] of this.histograms) histogram.add(flows[name] as wire.Histogram);
    for (const count of flows.latencyMs?.counts ?? []) this.count += count;
  }

  figures(): FlowFigures {
    const figures = this.histograms.map(([name, histogram]) => [name, histogram.figures()]);
    return { count: this.count, ...Object.fromEntries(figures) };
  }
}
