import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, relative, resolve } from "node:path";
import type * as Esbuild from "esbuild";
import { InputError } from "../../base/problems.js";

const CODE_BYTES_MAX = 4 * 1024 * 1024;

/** Bundles are cached by path, because a comparison loads its scenario once for each cell. */
const bundles = new Map<string, { code: string; inputs: string[]; stamp: string }>();

function stampOf(files: readonly string[]): string {
  const stats = files.map((file) => statSync(file, { throwIfNoEntry: false }));
  return stats.map((stat) => `${stat?.mtimeMs} ${stat?.size}`).join();
}

/** Turns a plug-in and all that it imports, but for Tailrace itself, into one module that any host can run. */
export function bundle(path: string): string {
  const known = bundles.get(path);
  if (known !== undefined && known.stamp === stampOf(known.inputs)) return known.code;

  // Loaded only here, since most scenarios have no plug-in.
  const esbuild = createRequire(import.meta.url)("esbuild") as typeof Esbuild;
  const folder = dirname(path);
  let built: Esbuild.BuildResult<{ write: false; metafile: true }>;
  try {
    built = esbuild.buildSync({
      entryPoints: [`./${basename(path)}`],
      absWorkingDir: folder,
      bundle: true,
      external: ["tailrace"],
      format: "cjs",
      platform: "node",
      target: "node20",
      sourcemap: "inline",
      metafile: true,
      write: false,
      logLevel: "silent",
    });
  } catch (error) {
    const { errors } = error as Partial<Esbuild.BuildFailure>;
    if (errors === undefined) throw error;
    throw new InputError(
      errors.map(({ location, text }) => ({
        where: location === null ? path : `${relative(".", resolve(folder, location.file))}:${location.line}`,
        message: `does not compile: ${text}.`,
      })),
    );
  } finally {
    void esbuild.stop();
  }
  const { text: code } = built.outputFiles[0] as Esbuild.OutputFile;
  if (code.length > CODE_BYTES_MAX) {
    const message = `with its imports, it is over the limit of ${CODE_BYTES_MAX / 2 ** 20} MiB. Import less.`;
    throw new InputError([{ where: path, message }]);
  }
  const inputs = Object.keys(built.metafile.inputs).map((input) => resolve(folder, input));
  bundles.set(path, { code, inputs, stamp: stampOf(inputs) });
  return code;
}
