import { setFlagsFromString } from "node:v8";

const TIGHT_HEAP_GROWTH_PERCENT = 50;

/**
 * A request passes through many small functions, and with V8's usual budget the numbers and messages that they hand on
 * cannot be kept out of the heap. Twice this budget again costs more in compiling than it saves. It holds for the whole process.
 */
export function inlineDeeply(): void {
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=1800");
  setFlagsFromString("--max-inlined-bytecode-size-absolute=6000");
}

/**
 * When most objects from one line of code survive a collection, V8 puts all later ones straight in the old generation. A run
 * looks like that while its requests pile up, and can then take twice as long to its end. It holds for the whole process.
 */
export function keepRequestsYoung(): void {
  setFlagsFromString("--no-allocation-site-pretenuring");
}

/**
 * V8 lets garbage grow to several times the live heap, so a long run would peak far above a short one. Collecting sooner
 * means more pauses, which only the virtual clock can ignore. It holds for the whole process.
 */
export function keepHeapTight(isTight: boolean): void {
  setFlagsFromString(`--heap-growing-percent=${isTight ? TIGHT_HEAP_GROWTH_PERCENT : 0}`);
}

/**
 * V8 lets even a small heap gather megabytes of garbage before its first full collection, which adds up over hundreds of
 * threads. It holds for the whole process, and also for threads that have already started.
 */
export function favourMemory(isFavoured: boolean): void {
  setFlagsFromString(isFavoured ? "--optimize-for-size" : "--no-optimize-for-size");
}

/** Workers inherit Node's flags, but one that runs a file refuses the `--input-type` of a script given inline. */
export function workerExecArgv(): string[] | undefined {
  return process.execArgv.some((flag) => flag.startsWith("--input-type")) ? [] : undefined;
}
