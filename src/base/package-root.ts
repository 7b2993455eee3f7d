import { readFileSync } from "node:fs";

/** A file of the installed package. It resolves alike from `src/` and from `dist/`. */
export function packageFile(path: string): URL {
  return new URL(`../../${path}`, import.meta.url);
}

let version: string | undefined;

export function packageVersion(): string {
  version ??= JSON.parse(readFileSync(packageFile("package.json"), "utf8")).version as string;
  return version;
}

let build: string | undefined;

/** The version and a digest of the source, which changes with any edit that could change a figure. */
export function buildId(): string {
  build ??= `${packageVersion()}+${readFileSync(packageFile("generated/source-digest.txt"), "utf8")}`;
  return build;
}
