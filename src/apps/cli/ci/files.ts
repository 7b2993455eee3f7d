import { statSync, writeFileSync } from "node:fs";
import { dirname, parse, resolve } from "node:path";
import { messageOf } from "../../../base/errors.js";
import { makeFolder } from "../../../base/file-system.js";
import { InputError } from "../../../base/problems.js";
import { EXIT, exitCodeOfError } from "../exit-codes.js";
import { log } from "../log.js";
import { toJunit } from "./junit.js";
import { toMarkdown } from "./markdown.js";
import { type Check, isFailing, type Verdicts } from "./verdicts.js";

export type CiFlags = { junit?: string; markdown?: string };

/** Takes what a command decided. The function is called only if a file is to be written. */
export type Publish = (verdicts: () => Verdicts) => void;

interface Target {
  readonly flag: keyof CiFlags;
  readonly path: string;
}

/** The files are overwritten, so `--junit cluster.yaml`, meant as a switch and a scenario, must not destroy one. */
function targetsOf(flags: CiFlags, scenarioFile: string): Target[] {
  const targets = (["junit", "markdown"] as const).flatMap((flag) => {
    const path = flags[flag];
    return path === undefined ? [] : { flag, path };
  });
  const problems = targets.flatMap(({ flag, path }, index) => {
    const others = [scenarioFile, ...targets.slice(0, index).map((other) => other.path)];
    const isTaken = /\.(ya?ml|json|csv|html)$/i.test(path) || others.some((other) => resolve(other) === resolve(path));
    const message = `would overwrite a scenario or another result. Name a file of its own, such as tailrace.${flag === "junit" ? "xml" : "md"}.`;
    return isTaken ? { where: `--${flag} ${path}`, message } : [];
  });
  if (problems.length > 0) throw new InputError(problems);
  return targets;
}

const unfinished = (message: string): Check => ({ name: "finishes", verdict: "unjudged", message, replays: [] });

/**
 * Makes a command write the files that `--junit` and `--markdown` name, however it ends. They first say that it did not
 * finish, so that a killed command leaves no earlier build's pass behind, and a bad path is refused before any run.
 */
export function withCiFiles<Flags>(
  command: string,
  work: (file: string, flags: Flags, publish: Publish) => Promise<number>,
): (file: string, flags: Flags & CiFlags) => Promise<number> {
  return async (file, flags) => {
    const targets = targetsOf(flags, file);
    if (targets.length === 0) return work(file, flags, () => {});
    const startMs = performance.now();
    let verdictsOf = (): Verdicts => ({ name: parse(file).name, summary: [], checks: [], tables: [], notices: [] });
    const write = (some: readonly Target[], verdicts: Verdicts, code: number | undefined): InputError | undefined => {
      const problems = some.flatMap(({ flag, path }) => {
        const seconds = (performance.now() - startMs) / 1000;
        const text = flag === "junit" ? toJunit(verdicts, command, seconds) : toMarkdown(verdicts, command, code);
        try {
          makeFolder(dirname(path));
          writeFileSync(path, text);
          return [];
        } catch (error) {
          return { where: `--${flag} ${path}`, message: `cannot be written: ${messageOf(error)}.` };
        }
      });
      return problems.length === 0 ? undefined : new InputError(problems);
    };
    /** Whatever ended the command, the files have a failing check if the exit code is not 0. */
    const conclude = (code: number, error?: string): number => {
      const verdicts = verdictsOf();
      const cause = code === EXIT.interrupted ? "It was interrupted." : `It ended with the exit code ${code}.`;
      const isExplained = error === undefined && (code === EXIT.done || verdicts.checks.some(isFailing));
      const checks = isExplained ? verdicts.checks : [unfinished(error ?? cause), ...verdicts.checks];
      const failure = write(targets, { ...verdicts, checks }, code);
      if (failure === undefined) return code;
      log(failure.message);
      return code === EXIT.done ? conclude(EXIT.failed, failure.message) : code;
    };

    const begun = { ...verdictsOf(), checks: [unfinished("It was killed, or is still running.")] };
    const refusal = write(targets.filter(isRewritable), begun, undefined);
    if (refusal !== undefined) throw refusal;
    const code = await work(file, flags, (published) => {
      verdictsOf = published;
    }).catch((error: unknown) => {
      conclude(exitCodeOfError(error), messageOf(error));
      throw error;
    });
    return conclude(code);
  };
}

/** What is written to a terminal or a pipe cannot be taken back. */
function isRewritable({ path }: Target): boolean {
  try {
    const stats = statSync(path);
    return stats.isFile() || stats.isDirectory();
  } catch {
    return true;
  }
}
