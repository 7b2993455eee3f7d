import type { VerbInfo } from "../api.js";
import { call } from "./connection.js";

/** The run's fault verbs, by name. Empty until `loadVerbs` has finished. */
export const verbs = new Map<string, VerbInfo>();

export async function loadVerbs(): Promise<void> {
  for (const verb of await call<VerbInfo[]>("api/verbs")) verbs.set(verb.name, verb);
}
