import { type Draft, type Path, parseYaml, valueAt } from "./draft.js";
import { InputError } from "./problems.js";
import { DEFAULT_POLICY } from "./schema/policy.js";

/** A field set from outside the scenario file. */
export interface Override {
  readonly path: Path;
  /** Undefined puts the field back to its default. */
  readonly value: unknown;
  readonly where: string;
}

/** Setting the field on the left drops those on the right. */
const DISPLACED: Readonly<Record<string, readonly string[]>> = {
  duration: ["requests", "timeLimit"],
  requests: ["duration"],
  "workload.load": ["workload.rate", "workload.threads", "workload.throttle"],
  "workload.rate": ["workload.load", "workload.threads", "workload.throttle"],
  "workload.threads": ["workload.load", "workload.rate"],
};

/** Fields written as `{ kind: ... }`, where setting one kind drops another. */
const ONE_KIND_FIELDS = ["network.delay", "servers.service", "workload.values", "workload.keys.distribution"];

/** Reads `PATH=VALUE`, where the value is YAML. */
export function parseOverride(assignment: string, where = `--set ${assignment}`): Override {
  const [, field, text] = /^\s*([a-zA-Z][\w-]*(?:\.[a-zA-Z\d][\w-]*|\[\d+\])*)\s*=(.*)$/s.exec(assignment) ?? [];
  if (field === undefined || text === undefined || text.trim() === "") {
    throw new InputError([{ where, message: "expected PATH=VALUE, as in --set clients.policy=c3." }]);
  }
  const path = field
    .split(/[.[\]]+/)
    .filter((step) => step !== "")
    .map((step) => (/^\d+$/.test(step) ? Number(step) : step));
  return { path, value: parseYaml(text, () => where).value ?? undefined, where };
}

export function applyOverride(draft: Draft, { path, value, where }: Override): void {
  const field = path.join(".");
  refuseGapsInLists(draft, path, where);
  if (field === "workload" && valueAt(value, ["ycsb"]) !== undefined) {
    throw new InputError([{ where, field: "workload.ycsb", message: "must be set on its own. Use --workload FILE." }]);
  }
  if (field.startsWith("clients.policy.")) {
    const policy = valueAt(draft.data, ["clients", "policy"]) ?? DEFAULT_POLICY;
    if (typeof policy === "string") draft.set(["clients", "policy"], { name: policy }, where);
  }
  const kindPath = ONE_KIND_FIELDS.find((parent) => field.startsWith(`${parent}.`))?.split(".");
  if (kindPath !== undefined && valueAt(draft.data, path.slice(0, kindPath.length + 1)) === undefined) {
    draft.set(kindPath, {}, where);
  }
  if (value !== undefined && Object.hasOwn(DISPLACED, field)) {
    for (const displaced of DISPLACED[field] ?? []) draft.set(displaced.split("."), undefined, where);
  }
  draft.set(path, value, where);
}

function refuseGapsInLists(draft: Draft, path: Path, where: string): void {
  path.forEach((step, depth) => {
    const parentPath = path.slice(0, depth);
    const parent = valueAt(draft.data, parentPath);
    if (step === 0 && parent === undefined) draft.set(parentPath, [], where);
    if (!Array.isArray(parent) || (typeof step === "number" && step <= parent.length)) return;
    const message = `this is a list of ${parent.length}. Give a position from 0 to ${parent.length}, or set it whole.`;
    throw new InputError([{ where, field: parentPath.join("."), message }]);
  });
}
