import type { Address } from "../actor/actor.js";

export interface PerServer<Field extends string> {
  of(server: Address): Record<Field, number>;
}

type TableClass = new (cells: Float64Array) => PerServer<string>;

/** Tables with the same fields share one class, so that V8 sees a single object shape in the policy's code. */
const tableClasses = new Map<string, TableClass>();

function defineTable(fields: readonly string[]): TableClass {
  const width = fields.length;
  class Row {
    constructor(
      readonly cells: Float64Array,
      readonly offset: number,
    ) {}
  }
  fields.forEach((field, column) => {
    Object.defineProperty(Row.prototype, field, {
      get(this: Row): number {
        return this.cells[this.offset + column] as number;
      },
      set(this: Row, value: number): void {
        this.cells[this.offset + column] = value;
      },
    });
  });
  return class {
    constructor(private readonly cells: Float64Array) {}

    of(server: Address): Record<string, number> {
      return new Row(this.cells, server * width) as unknown as Record<string, number>;
    }
  };
}

/**
 * A few numbers for each server, read and written like the fields of an object.
 * They are stored in one typed array, because in ordinary objects each number would cost a cache miss.
 */
export function perServer<Field extends string>(
  serverCount: number,
  initial: Readonly<Record<Field, number>>,
): PerServer<Field> {
  const fields = Object.keys(initial);
  const values: number[] = Object.values(initial);
  const cells = new Float64Array(serverCount * fields.length);
  for (let server = 0; server < serverCount; server++) cells.set(values, server * fields.length);
  const Table = tableClasses.get(fields.join()) ?? defineTable(fields);
  tableClasses.set(fields.join(), Table);
  return new Table(cells);
}
