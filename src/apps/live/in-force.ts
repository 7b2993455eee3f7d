import { plural } from "../../base/format.js";
import type { Address } from "../../model/actor/actor.js";
import { nameOf } from "../../model/cluster/names.js";
import type { FaultInjector } from "../../run/faults/fault-injector.js";
import { isChanged } from "../../scenario/faults/verbs/reset.js";
import type { InForce, Settings } from "./api.js";

const LISTED_MAX = 50;
/** A longer list would not fit in a request, so its undo names `all`. */
const NAMES_MAX = 500;

/** Everything that faults have changed and that still has its effect, each with the fault that undoes it. */
export function inForceOf(injector: FaultInjector, settings: Settings): InForce[] {
  return [...changedSettings(injector, settings), ...changedServers(injector), ...activeFaults(injector)].slice(
    0,
    LISTED_MAX,
  );
}

function targetOf({ directory }: FaultInjector, actors: readonly Address[]): string | string[] {
  const names = actors.length > NAMES_MAX ? ["all"] : actors.map((actor) => nameOf(directory.settings, actor));
  return names.length === 1 ? (names[0] as string) : names;
}

/** Faults that one request would undo together share an entry. */
function activeFaults(injector: FaultInjector): InForce[] {
  const byUndo = new Map<string, InForce>();
  for (const { verb, actors } of injector.active.all.slice(-LISTED_MAX)) {
    const undo = { [verb.undo?.name as string]: targetOf(injector, actors) };
    const texts = [byUndo.get(JSON.stringify(undo))?.text ?? [], verb.label.replace("%", injector.describe(actors))];
    byUndo.set(JSON.stringify(undo), { text: texts.flat().join("; "), undo });
  }
  return [...byUndo.values()];
}

function changedSettings(injector: FaultInjector, { loads, policy, hasHints }: Settings): InForce[] {
  const { readsFrom } = injector.overrides;
  const { policies, replication } = injector.directory.settings;
  const canResetPolicy = policies.length === 1;
  const hintsOn = replication.hints === null ? "hints turned on" : "hints changed";
  return [
    ...loads.map(
      ({ group, load }) =>
        isChanged("load", injector, group ?? undefined) && {
          text: `load${group === null ? "" : ` of ${group}`} set to ${load}`,
          undo: { reset: "load", ...(group !== null && { group }) },
        },
    ),
    isChanged("policy", injector) && {
      text: `policy switched to ${policy}`,
      undo: canResetPolicy ? { reset: "policy" } : null,
    },
    isChanged("hints", injector) && { text: hasHints ? hintsOn : "hints turned off", undo: { reset: "hints" } },
    readsFrom !== null && {
      text: `reads switched to ${injector.describe([readsFrom])}`,
      undo: { switchReads: "primary" },
    },
  ].filter((entry) => entry !== false);
}

/** A server that was removed cannot return, so a spare takes its place. */
function changedServers(injector: FaultInjector): InForce[] {
  const { directory, ring } = injector;
  const leaving = new Set(ring.unfinished.flatMap(({ kind, servers }) => (kind === "remove" ? servers : [])));
  const members = directory.servers.filter((server) => ring.isPresent(server) && !leaving.has(server));
  const { initialServers } = directory.settings.replication;
  const [added, missing] = [members.slice(initialServers), initialServers - members.length];
  const awaitingRoll = injector.awaitingRoll();
  return [
    added.length > 0 && {
      text: `${injector.describe(added)} added`,
      undo: { remove: targetOf(injector, added.slice(-NAMES_MAX)) },
    },
    missing > 0 && {
      text: `${plural(missing, "server")} removed`,
      undo: ring.nextSpares(missing, undefined).length > 0 ? { add: missing } : null,
    },
    awaitingRoll.length > 0 && {
      text: `rolling restart, with ${injector.describe(awaitingRoll)} to come`,
      undo: { stopRoll: "all" },
    },
  ].filter((entry) => entry !== false);
}
