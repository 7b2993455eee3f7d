/** A file of the installed package. It resolves alike from `src/` and from `dist/`. */
export function packageFile(path: string): URL {
  return new URL(`../${path}`, import.meta.url);
}
