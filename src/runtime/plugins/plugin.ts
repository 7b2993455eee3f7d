import { Console } from "node:console";
import { writeSync } from "node:fs";
import { createRequire, SourceMap, type SourceMapping } from "node:module";
import { basename } from "node:path";
import { Writable } from "node:stream";
import { compileFunction } from "node:vm";
import { ExplainedError } from "../../base/errors.js";
import * as api from "./api.js";

/** A user's file, bundled into the text that is sent to every host. */
export interface PluginCode {
  readonly role: "policy" | "queue";
  readonly path: string;
  readonly code: string;
}

const requireBuiltIn = createRequire(import.meta.url);

/** Writes synchronously, since a host never yields to flush a stream, and to standard error, since `--json` owns standard output. */
const pluginConsole = new Console(
  new Writable({
    write(chunk: Uint8Array, _encoding, done): void {
      writeSync(2, chunk);
      done();
    },
  }),
);

/** A plug-in in one thread: it evaluates the code, and makes errors that name the plug-in. */
export class Plugin {
  private readonly filename: string;

  constructor(private readonly source: PluginCode) {
    this.filename = `bundle:${source.path}`;
  }

  /** The default export. */
  evaluate(): unknown {
    const module: { exports: { __esModule?: boolean; default?: unknown } } = { exports: {} };
    const require = (name: string): unknown => (name === "tailrace" ? api : requireBuiltIn(name));
    this.guard("loading", () => {
      const body = compileFunction(this.source.code, ["module", "exports", "require", "console"], {
        filename: this.filename,
      });
      body(module, module.exports, require, pluginConsole);
    })();
    return module.exports?.__esModule ? module.exports.default : module.exports;
  }

  guard<Arguments extends unknown[], Value>(
    hook: string,
    action: (...args: Arguments) => Value,
    self?: unknown,
  ): (...args: Arguments) => Value {
    return (...args) => {
      try {
        return action.apply(self, args);
      } catch (error) {
        if (error instanceof ExplainedError) throw error;
        throw this.error(`threw in ${hook}${this.placeOf(error)}: ${String(error)}`);
      }
    };
  }

  error(what: string): ExplainedError {
    return new ExplainedError(`the ${this.source.role} ${this.source.path} ${what}`);
  }

  /** The user's own file and line, from the innermost frame of the stack that lies in the bundle. */
  private placeOf(error: unknown): string {
    const afterName = error instanceof Error ? error.stack?.split(`${this.filename}:`)[1] : undefined;
    const [, line, column] = /^(\d+):(\d+)/.exec(afterName ?? "") ?? [];
    const map = this.source.code.split("sourceMappingURL=data:application/json;base64,").at(-1) as string;
    if (line === undefined || map === this.source.code) return "";
    const sourceMap = new SourceMap(JSON.parse(Buffer.from(map, "base64").toString()));
    const entry = sourceMap.findEntry(Number(line) - 1, Number(column) - 1) as Partial<SourceMapping>;
    if (entry.originalSource === undefined) return "";
    return `, at ${basename(entry.originalSource)}:${(entry.originalLine as number) + 1}`;
  }
}
