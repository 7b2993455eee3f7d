import { Console } from "node:console";
import { writeSync } from "node:fs";
import { createRequire, SourceMap, type SourceMapping } from "node:module";
import { basename } from "node:path";
import { Writable } from "node:stream";
import { inspect } from "node:util";
import { compileFunction, runInNewContext } from "node:vm";
import { ExplainedError } from "../../base/errors.js";
import * as api from "./api.js";

/** A user's file, bundled into the text that is sent to every host. */
export interface PluginCode {
  readonly role: "policy" | "queue";
  readonly path: string;
  readonly code: string;
}

const LOADING_MS_MAX = 20_000;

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

/** Adds the plug-ins' names to the message of a thread that hung or died, which cannot say what it was running. */
export function blamePlugins(message: string, plugins: readonly PluginCode[]): string {
  const names = plugins.map(({ role, path }) => `the ${role} ${path}`).join(" or ");
  return names === "" ? message : `${message.replace(/\.$/, "")}. Look for the cause in ${names}`;
}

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
      const load = (): void => body(module, module.exports, require, pluginConsole);
      runInNewContext("load()", { load }, { timeout: LOADING_MS_MAX, displayErrors: false });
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
        const value = action.apply(self, args);
        if (value instanceof Promise) throw this.asyncError(hook, value);
        return value;
      } catch (error) {
        if (error instanceof ExplainedError) throw error;
        throw this.error(`threw in ${hook}${this.placeOf(error)}: ${String(error)}`);
      }
    };
  }

  error(what: string): ExplainedError {
    return new ExplainedError(`the ${this.source.role} ${this.source.path} ${what}`);
  }

  /** A host never yields, so it could neither wait for the promise nor learn of its failure. */
  private asyncError(hook: string, promise: Promise<unknown>): ExplainedError {
    promise.catch(() => {});
    const [, thrown] = /<rejected> (.*)/.exec(inspect(promise)) ?? [];
    const what = thrown === undefined ? "returned a promise from" : `threw ${thrown} in the async hook`;
    return this.error(`${what} ${hook}. Hooks must be synchronous.`);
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
