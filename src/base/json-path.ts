export type Path = ReadonlyArray<string | number>;
export type Container = Record<string | number, unknown>;

export function isContainer(value: unknown): value is Container {
  return typeof value === "object" && value !== null;
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((node, step) => (isContainer(node) && Object.hasOwn(node, step) ? node[step] : undefined), root);
}
