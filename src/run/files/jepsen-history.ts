import { openSync } from "node:fs";
import type { Key } from "../../model/workload/operation.js";
import type { HistoryWriter } from "../consistency/checker.js";
import type { Operation } from "../consistency/register.js";
import { StreamFile } from "./stream-file.js";

/**
 * Writes a history in Jepsen's format for independent registers: one EDN map a line, with `[key value]` pairs as
 * values. A Jepsen process has one operation open at a time and ends at an `:info`, so each operation takes a free
 * process number.
 */
export class JepsenHistory extends StreamFile implements HistoryWriter {
  private readonly processOf = new Map<Operation, number>();
  private readonly idle: number[] = [];
  private processes = 0;
  private index = 0;

  constructor(path: string) {
    super(path, openSync(path, "w"));
  }

  onBegin(operation: Operation, key: Key, value: string, atMs: number): void {
    this.processOf.set(operation, this.idle.pop() ?? this.processes++);
    this.writeLine("invoke", operation, key, value, atMs);
  }

  onEnd(operation: Operation, key: Key, value: string, atMs: number, hasSucceeded: boolean): void {
    const failure = operation.isWrite ? "info" : "fail";
    this.writeLine(hasSucceeded ? "ok" : failure, operation, key, value, atMs);
    if (hasSucceeded || !operation.isWrite) this.idle.push(this.processOf.get(operation) as number);
    this.processOf.delete(operation);
  }

  private writeLine(type: string, operation: Operation, key: Key, name: string, atMs: number): void {
    // JSON's string escapes are valid in EDN.
    // Checkers take `nil` for a value that is not known, and accept it in any state. The first value must not be `nil`.
    const value = name === "" ? "nil" : JSON.stringify(name);
    const what = `:f :${operation.isWrite ? "write" : "read"}, :value [${JSON.stringify(key)} ${value}]`;
    const when = `:index ${this.index++}, :time ${Math.round(atMs * 1e6)}`;
    this.write(`{${when}, :type :${type}, :process ${this.processOf.get(operation)}, ${what}}\n`);
  }
}
