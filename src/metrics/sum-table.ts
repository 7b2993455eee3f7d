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

  add(key: number, amounts: readonly number[]): void {
    const row = this.rowOf(key);
    for (let column = 0; column < this.width; column++)
      (this.values[row + column] as number) += amounts[column] as number;
  }

  /** Returns the sums, and empties the table. Most columns are usually all 0, and are left out. */
  take(): wire.Sums.$Properties {
    const { values, width } = this;
    const used = this.rows.size * width;
    const columns = [...Array(width).keys()].filter((column) => {
      for (let cell = column; cell < used; cell += width) if (values[cell] !== 0) return true;
      return false;
    });
    const sums = { keys: [...this.rows.keys()], columns, values: new Array<number>(this.rows.size * columns.length) };
    let cell = 0;
    for (let row = 0; row < used; row += width)
      for (const column of columns) sums.values[cell++] = values[row + column] as number;
    values.fill(0, 0, used);
    this.rows.clear();
    return sums;
  }

  merge({ keys, columns, values }: wire.Sums): void {
    let cell = 0;
    for (const key of keys) {
      const row = this.rowOf(key);
      for (const column of columns) (this.values[row + column] as number) += values[cell++] as number;
    }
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
