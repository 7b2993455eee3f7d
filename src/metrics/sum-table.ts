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

  add(key: number, amounts: ArrayLike<number>): void {
    const row = this.rowOf(key);
    for (let column = 0; column < this.width; column++) {
      (this.values[row + column] as number) += amounts[column] as number;
    }
  }

  /** Returns the sums, and empties the table. */
  take(): wire.Sums.$Properties {
    const used = this.values.subarray(0, this.rows.size * this.width);
    const sums = { keys: [...this.rows.keys()], values: Array.from(used) };
    used.fill(0);
    this.rows.clear();
    return sums;
  }

  merge({ keys, values }: wire.Sums): void {
    for (const [row, key] of keys.entries()) this.add(key, values.slice(row * this.width, (row + 1) * this.width));
  }

  entries(): Array<{ key: number; sums: number[] }> {
    return [...this.rows].map(([key, row]) => ({ key, sums: Array.from(this.values.subarray(row, row + this.width)) }));
  }
}
