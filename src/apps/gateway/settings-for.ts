import { InputError } from "../../base/problems.js";
import type { GatewayResult } from "../../metrics/gateway-schema.js";
import { nameOf } from "../../model/cluster/names.js";
import { placementOf } from "../../model/cluster/placement/initial.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import type { Runnable } from "../../run/plan.js";
import { declarationsOf } from "../../runtime/plugins/catalogue.js";
import { toClusterSettings } from "../../scenario/to-settings.js";

/** Throws an `InputError` if the scenario's cluster cannot be served in this mode. */
export function settingsFor(mode: GatewayResult["mode"], { scenario, plugins }: Runnable): ClusterSettings {
  const settings = toClusterSettings(scenario, declarationsOf(plugins));
  const message = mode !== "standalone" && whyNoPorts(mode, settings);
  if (message) throw new InputError([{ where: "--redis-mode", message }]);
  return settings;
}

function whyNoPorts(mode: GatewayResult["mode"], settings: ClusterSettings): string | false {
  const { protocol, shards, factor } = settings.replication;
  if (!protocol.runsCommands)
    return `${mode} needs replica sets, and the scenario has ${protocol.title}. Set replication.mode to primary-backup.`;
  if (mode === "sentinel" && shards > 1)
    return `a sentinel watches one replica set, and the scenario has ${shards}. Set replication.shards to 1, or use cluster.`;
  const members = Array.from({ length: shards }, (_, shard) => placementOf(settings).replicasOf(shard)).flat();
  const shared = members.find((server, index) => members.indexOf(server) !== index);
  if (shared !== undefined)
    return `a Redis server is in one shard, but ${nameOf(settings, shared)} is in several. Give the scenario ${shards * factor} servers, with as many in each region.`;
  const { timeoutMs, writeTimeoutMs } = settings.clients;
  return (
    (timeoutMs === null || writeTimeoutMs === null) &&
    `${mode} sends a lost command again after clients.timeout, as TCP would, so that cannot be none. Give it a time.`
  );
}
