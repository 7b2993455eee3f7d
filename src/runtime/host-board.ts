import type { tailrace as wire } from "#wire";
import type { Address, Board } from "../model/actor/actor.js";
import { decodeBoardUpdate, encodeBoardUpdate } from "../wire/generated/codec.js";

const CELLS_PER_UPDATE_MAX = 2048;

/** Memory for all rows, which threads can share. */
export function allocateBoard({ board }: wire.HostSetup): SharedArrayBuffer {
  return new SharedArrayBuffer(8 * (board?.widths ?? []).reduce((sum, width) => sum + width, 0));
}

/** One host's view of the board. Without shared memory it keeps a copy, and sends its actors' writes to other hosts. */
export class HostBoard {
  /** The other hosts whose copies must get this host's writes. */
  readonly subscribers: number[];
  private readonly cells: Float64Array;
  private readonly rowStarts: number[] = [0];
  private readonly down: Uint8Array;
  /** Positions of cells. They are tracked only if there are subscribers. */
  private readonly written = new Set<number>();
  private readonly unsent = new Set<number>();

  constructor(setup: wire.HostSetup, index: number, shared: SharedArrayBuffer | undefined) {
    const { widths = [], readers = [] } = (setup.board ?? {}) as Partial<wire.BoardLayout>;
    for (const width of widths) this.rowStarts.push((this.rowStarts.at(-1) as number) + width);
    this.cells = new Float64Array(shared ?? allocateBoard(setup));
    this.down = new Uint8Array(widths.length);
    const readerHosts = new Set(readers.map((reader) => setup.placement[reader] as number));
    this.subscribers = shared === undefined ? [...readerHosts].filter((host) => host !== index) : [];
  }

  viewOf(self: Address): Board {
    const { cells, rowStarts, down } = this;
    return {
      publish: (cell, value) => this.write((rowStarts[self] as number) + cell, value),
      read: (actor, cell) => cells[(rowStarts[actor] as number) + cell] as number,
      isUp: (actor) => down[actor] === 0,
    };
  }

  setDown(actors: readonly Address[]): void {
    this.down.fill(0);
    for (const actor of actors) this.down[actor] = 1;
  }

  get hasUpdates(): boolean {
    return this.unsent.size > 0;
  }

  /** What has changed, in pieces that each fit a packet. */
  takeUpdates(): Uint8Array[] {
    const cells = [...this.unsent].map((position) => ({ position, value: this.cells[position] as number }));
    this.unsent.clear();
    return Array.from({ length: Math.ceil(cells.length / CELLS_PER_UPDATE_MAX) }, (_, piece) =>
      encodeBoardUpdate({ cells: cells.slice(piece * CELLS_PER_UPDATE_MAX, (piece + 1) * CELLS_PER_UPDATE_MAX) }),
    );
  }

  /** A host that has replaced another starts with an empty copy, so every cell is sent again from time to time. */
  repeatUpdates(): void {
    for (const position of this.written) this.unsent.add(position);
  }

  apply(update: Uint8Array): void {
    for (const { position, value } of decodeBoardUpdate(update).cells) this.cells[position] = value;
  }

  private write(position: number, value: number): void {
    if (this.subscribers.length > 0 && (this.cells[position] !== value || !this.written.has(position))) {
      this.written.add(position);
      this.unsent.add(position);
    }
    this.cells[position] = value;
  }
}
