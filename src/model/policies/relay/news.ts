import type { Address } from "../../actor/actor.js";

// The layout of a row, which `RelayNews` in proto/probe.proto describes.
const ROW_BYTES = 12;
const LOAD_AT = 8;
const FORECAST_AT = 10;
const USUAL_AT = 11;
const LOAD_STEPS = 4;
const STEPS_PER_DOUBLING = 10;
const STEP_OF_1_MS = 100;

const MS_OF_STEP = Float64Array.from({ length: 256 }, (_, step) =>
  step === 0 ? 0 : 2 ** ((step - STEP_OF_1_MS) / STEPS_PER_DOUBLING),
);

function stepOf(ms: number): number {
  return ms > 0 ? Math.max(1, Math.min(255, Math.round(STEP_OF_1_MS + STEPS_PER_DOUBLING * Math.log2(ms)))) : 0;
}

/** Servers with consecutive addresses that pass on each other's news. Their number bounds the size of a reply. */
export interface Circle {
  readonly first: Address;
  readonly size: number;
}

/** Circles are as few as `sizeMax` allows, and differ in size by one at most. */
export function circleOf(server: Address, serverCount: number, sizeMax: number): Circle {
  const count = Math.ceil(serverCount / Math.floor(sizeMax));
  const index = Math.floor((server * count) / serverCount);
  const first = Math.ceil((index * serverCount) / count);
  return { first, size: Math.ceil(((index + 1) * serverCount) / count) - first };
}

/** The latest that one actor has heard of each server in a circle, kept in the form in which it travels. */
export class News {
  readonly rows: Uint8Array;
  private readonly view: DataView;
  private latestAtMs = 0;

  constructor(readonly circle: Circle) {
    this.rows = new Uint8Array(circle.size * ROW_BYTES);
    this.view = new DataView(this.rows.buffer);
  }

  /** 0 if it has never been heard of. */
  writtenAtMs(server: Address): number {
    return this.view.getFloat64(this.offsetOf(server), true);
  }

  /** Requests waiting or in service, and more if they have stalled. */
  load(server: Address): number {
    return this.view.getUint16(this.offsetOf(server) + LOAD_AT, true) / LOAD_STEPS;
  }

  /** 0 if it has measured nothing. */
  forecastMs(server: Address): number {
    return MS_OF_STEP[this.view.getUint8(this.offsetOf(server) + FORECAST_AT)] as number;
  }

  /** 0 if it has measured nothing. */
  usualMs(server: Address): number {
    return MS_OF_STEP[this.view.getUint8(this.offsetOf(server) + USUAL_AT)] as number;
  }

  /** How much older its row is than the newest. */
  lagMs(server: Address): number {
    const writtenAtMs = this.writtenAtMs(server);
    return writtenAtMs === 0 ? 0 : this.latestAtMs - writtenAtMs;
  }

  write(server: Address, nowMs: number, load: number, forecastMs: number, usualMs: number): void {
    const offset = this.offsetOf(server);
    this.view.setFloat64(offset, nowMs, true);
    this.view.setUint16(offset + LOAD_AT, Math.min(0xffff, Math.round(load * LOAD_STEPS)), true);
    this.view.setUint8(offset + FORECAST_AT, stepOf(forecastMs));
    this.view.setUint8(offset + USUAL_AT, stepOf(usualMs));
  }

  /** Takes each row that is later than its own. */
  merge(rows: Uint8Array): void {
    if (rows.length !== this.rows.length) return;
    const { view } = this;
    const heard = new DataView(rows.buffer, rows.byteOffset, rows.length);
    for (let offset = 0; offset < rows.length; offset += ROW_BYTES) {
      const writtenAtMs = heard.getFloat64(offset, true);
      if (writtenAtMs <= view.getFloat64(offset, true)) continue;
      view.setFloat64(offset, writtenAtMs, true);
      // The other three fields, in one move.
      view.setInt32(offset + LOAD_AT, heard.getInt32(offset + LOAD_AT, true), true);
      if (writtenAtMs > this.latestAtMs) this.latestAtMs = writtenAtMs;
    }
  }

  private offsetOf(server: Address): number {
    return (server - this.circle.first) * ROW_BYTES;
  }
}

/** A client's tables, by address. The servers of a circle share one. */
export function newsByServer(serverCount: number, circleSizeMax: number): readonly News[] {
  const tables: News[] = [];
  while (tables.length < serverCount) {
    const news = new News(circleOf(tables.length, serverCount, circleSizeMax));
    tables.push(...new Array<News>(news.circle.size).fill(news));
  }
  return tables;
}
