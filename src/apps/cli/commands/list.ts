import { indent, table } from "../../../base/format.js";
import { BUILT_IN } from "../../../model/cluster/catalogue.js";
import type { Options } from "../../../model/policies/options.js";
import { RATE_CONTROLS, SHARED_OPTIONS } from "../../../model/policies/registry.js";
import { type Definitions, writtenDefaultOf } from "../../../scenario/schema/policy.js";
import { EXIT } from "../exit-codes.js";

interface Entry {
  readonly name: string;
  readonly about: string;
  readonly rateControl?: string;
  readonly options: Array<{ name: string; default: string | number | boolean; about: string }>;
}

function listOptions(options: Options): Entry["options"] {
  return Object.entries(options).map(([name, option]) => ({
    name,
    default: writtenDefaultOf(option),
    about: option.about,
  }));
}

function entriesOf(definitions: Definitions): Entry[] {
  return Object.entries(definitions).map(([name, { about = "", options = {} }]) => ({
    name,
    about,
    options: listOptions(options),
  }));
}

function catalogue(): Record<"policies" | "rateControls" | "queues" | "evictions" | "hints", Entry[]> {
  return {
    policies: Object.entries(BUILT_IN.policies).map(([name, { about = "", options, rateControl = "none" }]) => ({
      name,
      about,
      rateControl,
      options: listOptions({ ...options, ...SHARED_OPTIONS }),
    })),
    rateControls: Object.entries(RATE_CONTROLS).map(([name, definition]) => ({
      name,
      about: definition?.about ?? "Never holds a read back.",
      options: listOptions(definition?.options ?? {}),
    })),
    queues: entriesOf(BUILT_IN.queues),
    evictions: entriesOf(BUILT_IN.evictions),
    hints: entriesOf(BUILT_IN.hints),
  };
}

function describe(heading: string, entries: readonly Entry[]): string {
  const lines = entries.flatMap(({ name, about, rateControl = "none", options }) => {
    const note = rateControl === "none" ? "" : ` Comes with rate control ${rateControl}.`;
    const rows = options.map((option) => [option.name, String(option.default), option.about]);
    return [`${name}: ${about}${note}`, ...indent(table(rows, "left"))];
  });
  return [heading, ...indent(lines)].join("\n");
}

export function listCommand(flags: { json?: boolean }): number {
  const all = catalogue();
  const sections = [
    describe("Policies (clients.policy), each option with its default", all.policies),
    describe("Rate controls (clients.policy.rateControl); any one combines with any policy", all.rateControls),
    describe("Queues (servers.queue)", all.queues),
    describe("Eviction (servers.storage.cache.eviction)", all.evictions),
    describe("Read hints (replication.hints)", all.hints),
    'Example: --set "clients.policy={ name: tars, freshFor: 50ms, rateControl: c3 }"',
    "For a policy, queue, eviction policy or hint rule of your own, give the path of a .ts or .js file instead of a name.",
  ];
  console.log(flags.json ? JSON.stringify(all, null, 2) : sections.join("\n\n"));
  return EXIT.done;
}
