import type { tailrace as wire } from "#wire";

/** A row of running sums for each integer key in use. Each host fills a table, and the controller merges them. */
export class SumTable {
  /** Replaced when the table grows, so read it after `rowOf`. */
  values: Float64Array;
  private readonly rows = new Map<number, number>();

  constructor(private readonly width: number) {
    this.values = new Float64Array(16 * width);
  }

  /** Where the key's row starts in `values`. */
  rowOf(key: number): number {
    const known = this.rows.get(key);
    if (known !== undefined) return known;
    const row = this.rows.size * this.width;
    this.rows.set(key, row);
    if (row === this.values.length) {
      const grown = new Float64Array(2 * row);
      grown.set(this.values);
      this.values = grown;
    }
    return row;
  }

  add(key: number, amounts: ArrayLike<number>, start = 0): void {
    const row = this.rowOf(key);
    for (let column = 0; column < this.width; column++) {
      (this.values[row + column] as number) += amounts[start + column] as number;
    }
  }

  /** Returns the sums, and empties the table. */
  take(): wire.Sums.$Properties {
    const used = this.rows.size * this.width;
    const sums = { keys: [...this.rows.keys()], values: this.copy(0, used) };
    this.values.fill(0, 0, used);
    this.rows.clear();
    return sums;
  }

  merge({ keys, values }: wire.Sums): void {
    for (let row = 0; row < keys.length; row++) this.add(keys[row] as number, values, row * this.width);
  }

  entries(): Array<{ key: number; sums: number[] }> {
    return [...this.rows].map(([key, row]) => ({ key, sums: this.copy(row, this.width) }));
  }

  /** `Array.from` would go through an iterator, which takes many times as long. */
  private copy(start: number, length: number): number[] {
    const copied: number[] = new Array(length);
    for (let index = 0; index < length; index++) copied[index] = this.values[start + index] as number;
    return copied;
  }
}
