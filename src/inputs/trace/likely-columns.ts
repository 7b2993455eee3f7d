import { quote } from "../../base/problems.js";
import { normalizeName, wordsOf } from "../csv/cells.js";
import { errorAt, listed } from "../messages.js";
import type { Positions } from "./header.js";
import { kindFinder } from "./operations.js";
import { REDIS_COMMANDS } from "./redis-commands.js";
import type { TraceOptions } from "./trace.js";

// Finds the key and the operation in columns that do not have their usual names, and refuses where that is a guess.

const KEY_WORD = /^(\w*key|keyname|obj|object|item|url|uri|path|file|filename|block|offset|sector|address)$/;
const MEASURE_WORD = /^(size|len|length|bytes|count|type)$/;
/** A column with such a name holds operations, even if they are written as numbers. */
const OPERATION_NAME = /^((op|operation|io|cmd|command)(type|name|code)|rw|readwrite|is(read|write)|verb)$/;
/** A column with such a name may hold operations, or something else such as a content type. */
const CATEGORY_NAME = /(type|kind|action|method|event|request|mode|direction)$/;
/** With fewer rows than this, ids that count up say nothing. */
const ROW_NUMBERS_MIN = 3;

/** The top of a table. */
export interface Sample {
  readonly path: string;
  /** The line of the header, or of the first row. */
  readonly line: number;
  readonly names: readonly string[];
  readonly rows: ReadonlyArray<readonly string[]>;
}

/** Completes the positions that the options and the usual names gave. */
export function withLikelyColumns(positions: Positions, sample: Sample, options: TraceOptions): Positions {
  const operation = positions.operation ?? likelyOperation(unusedIn(positions, sample), sample, options);
  const found = { ...positions, operation };
  if (options.columns?.key !== undefined) return found;
  return { ...found, key: [settleKey(positions.key[0], unusedIn(found, sample), sample)] };
}

function unusedIn(positions: Positions, { names }: Sample): number[] {
  const used = new Set(Object.values(positions).flat());
  return [...names.keys()].filter((position) => !used.has(position));
}

function namesAt(positions: readonly number[], { names }: Sample): string {
  return listed(positions.map((position) => names[position] || `column ${position + 1}`));
}

function likelyOperation(unused: readonly number[], sample: Sample, options: TraceOptions): number | undefined {
  const findKind = kindFinder(options.operations);
  // A SCSI code such as 28 is also an ordinary number.
  const isOperation = (cell: string): boolean =>
    findKind(cell) !== undefined && (!/^\d+$/.test(cell) || Object.hasOwn(options.operations ?? {}, cell));
  // Such as GetObject or HSET, which the user is then asked to explain.
  const resemblesOperation = (cell: string): boolean =>
    isOperation(cell) || REDIS_COMMANDS.has(cell.toLowerCase()) || wordsOf(cell).some(isOperation);
  const likely = unused.filter((position) => {
    const name = normalizeName(sample.names[position] as string);
    const cells = sample.rows.map((row) => row[position] ?? "");
    if (OPERATION_NAME.test(name) || 2 * cells.filter(isOperation).length > cells.length) return true;
    return CATEGORY_NAME.test(name) && cells.some(resemblesOperation);
  });
  if (likely.length < 2 || options.everyRowReads) return likely[0];
  const message = `${namesAt(likely, sample)} each look like operations. Say which to use with columns.operation.`;
  throw errorAt(sample.path, sample.line, message);
}

/** `usual` is the column that has one of a key's usual names. Of those, only `id` often means something else. */
function settleKey(usual: number | undefined, unused: readonly number[], sample: Sample): number {
  const { path, line, names } = sample;
  if (usual !== undefined && normalizeName(names[usual] as string) !== "id") return usual;
  const refuse = (cause: string): Error => errorAt(path, line, `${cause} Say which is the key with columns.key.`);
  const rivals = unused.filter((position) => {
    const words = wordsOf(names[position] as string);
    return words.some((word) => KEY_WORD.test(word)) && !words.some((word) => MEASURE_WORD.test(word));
  });
  const candidates = usual === undefined ? rivals : [usual, ...rivals];
  if (candidates.length > 1) throw refuse(`${namesAt(candidates, sample)} could each be the key.`);
  if (usual === undefined) {
    const [only] = rivals;
    if (only !== undefined && wordsOf(names[only] as string).includes("key")) return only;
    throw errorAt(path, line, "the header names no key column. Call one key, or say which it is with columns.key.");
  }
  if (unused.length === 0 || !countsRows(usual, sample)) return usual;
  throw refuse(`${quote(names[usual])} counts the rows, so the key may be in ${namesAt(unused, sample)}.`);
}

function countsRows(position: number, { rows }: Sample): boolean {
  const ids = rows.map((cells) => Number(cells[position]));
  return ids.length >= ROW_NUMBERS_MIN && ids.every((id, index) => id - index === ids[0]);
}
