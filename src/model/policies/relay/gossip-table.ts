import type { Address } from "../../actor/actor.js";

// The layout of a row, which `Gossip` in proto/probe.proto describes.
const ROW_BYTES = 12;
const LOAD_AT = 8;
const FORECAST_AT = 10;
const LONG_TERM_AT = 11;
const LOAD_STEPS = 4;
const STEPS_PER_DOUBLING = 10;
const STEP_OF_1_MS = 100;

const MS_OF_STEP = Float64Array.from({ length: 256 }, (_, step) =>
  step === 0 ? 0 : 2 ** ((step - STEP_OF_1_MS) / STEPS_PER_DOUBLING),
);

function stepOf(ms: number): number {
  return ms > 0 ? Math.max(1, Math.min(255, Math.round(STEP_OF_1_MS + STEPS_PER_DOUBLING * Math.log2(ms)))) : 0;
}

/** Servers with consecutive addresses that gossip with each other. A circle's size bounds the size of a reply. */
export interface Circle {
  readonly first: Address;
  readonly size: number;
}

/** Splits the servers into as few circles as `sizeMax` allows, with sizes that differ by one at most. */
export function circleOf(server: Address, serverCount: number, sizeMax: number): Circle {
  const count = Math.ceil(serverCount / Math.floor(sizeMax));
  const index = Math.floor((server * count) / serverCount);
  const first = Math.ceil((index * serverCount) / count);
  return { first, size: Math.ceil(((index + 1) * serverCount) / count) - first };
}

/** One actor's latest row for each server in a circle. It is stored in wire format, so sending needs no encoding. */
export class GossipTable {
  readonly rows: Uint8Array;
  private readonly view: DataView;
  private latestAtMs = 0;

  constructor(readonly circle: Circle) {
    this.rows = new Uint8Array(circle.size * ROW_BYTES);
    this.view = new DataView(this.rows.buffer);
  }

  /** 0 if no row has arrived for this server. */
  writtenAtMs(server: Address): number {
    return this.view.getFloat64(this.offsetOf(server), true);
  }

  /** The requests waiting or in service, plus a penalty if they have stalled. */
  load(server: Address): number {
    return this.view.getUint16(this.offsetOf(server) + LOAD_AT, true) / LOAD_STEPS;
  }

  /** 0 if the server has served nothing yet. */
  forecastMs(server: Address): number {
    return MS_OF_STEP[this.view.getUint8(this.offsetOf(server) + FORECAST_AT)] as number;
  }

  /** 0 if the server has served nothing yet. */
  longTermMs(server: Address): number {
    return MS_OF_STEP[this.view.getUint8(this.offsetOf(server) + LONG_TERM_AT)] as number;
  }

  /** How much older this server's row is than the newest row. */
  lagMs(server: Address): number {
    const writtenAtMs = this.writtenAtMs(server);
    return writtenAtMs === 0 ? 0 : this.latestAtMs - writtenAtMs;
  }

  write(server: Address, nowMs: number, load: number, forecastMs: number, longTermMs: number): void {
    const offset = this.offsetOf(server);
    this.view.setFloat64(offset, nowMs, true);
    this.view.setUint16(offset + LOAD_AT, Math.min(0xffff, Math.round(load * LOAD_STEPS)), true);
    this.view.setUint8(offset + FORECAST_AT, stepOf(forecastMs));
    this.view.setUint8(offset + LONG_TERM_AT, stepOf(longTermMs));
  }

  /** Copies each incoming row that is newer than the stored one. */
  merge(rows: Uint8Array): void {
    if (rows.length !== this.rows.length) return;
    const { view } = this;
    const heard = new DataView(rows.buffer, rows.byteOffset, rows.length);
    for (let offset = 0; offset < rows.length; offset += ROW_BYTES) {
      const writtenAtMs = heard.getFloat64(offset, true);
      if (writtenAtMs <= view.getFloat64(offset, true)) continue;
      view.setFloat64(offset, writtenAtMs, true);
      // Copies the other three fields as one word.
      view.setInt32(offset + LOAD_AT, heard.getInt32(offset + LOAD_AT, true), true);
      if (writtenAtMs > this.latestAtMs) this.latestAtMs = writtenAtMs;
    }
  }

  private offsetOf(server: Address): number {
    return (server - this.circle.first) * ROW_BYTES;
  }
}

/** A client's tables, indexed by server address. The servers of a circle share one table. */
export function tablesByServer(serverCount: number, circleSizeMax: number): readonly GossipTable[] {
  const tables: GossipTable[] = [];
  while (tables.length < serverCount) {
    const table = new GossipTable(circleOf(tables.length, serverCount, circleSizeMax));
    tables.push(...new Array<GossipTable>(table.circle.size).fill(table));
  }
  return tables;
}
