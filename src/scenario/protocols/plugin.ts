import { fileNameOf } from "../../base/file-system.js";
import { toMs } from "../../base/units.js";
import type { Catalogue } from "../../model/cluster/catalogue.js";
import { answersNeeded } from "../../model/cluster/protocol/define.js";
import type { ProtocolDefinition, Replicas } from "../../model/cluster/protocol/protocol.js";
import type { Readers } from "../../model/cluster/settings.js";
import { longFormOf, type Named, toNamedSettings } from "../schema/policy.js";
import { type Replication, totalFactorOf } from "../schema/replication.js";
import { fillHeartbeats } from "./heartbeats.js";
import type { ProtocolFields } from "./protocol-fields.js";

const PREFERENCES: Readonly<Record<Replicas, Readers["preference"]>> = {
  first: "primary",
  last: "last",
  any: "nearest",
  majority: "nearest",
  all: "nearest",
};

/** The fields that a plug-in has, if it sets the capability. */
const NEEDS = { shards: "hasPrimaries", heartbeat: "usesViews", electionTimeout: "usesViews" } as const;

export function pluginFieldsOf(mode: Named, { protocols }: Catalogue): ProtocolFields {
  const { name } = longFormOf(mode);
  const definition = protocols[name] as ProtocolDefinition;
  const { hasPrimaries, usesViews, readsFrom = "any" } = definition;
  return {
    title: fileNameOf(name),
    fields: Object.entries(NEEDS).flatMap(([field, need]) => (definition[need] ? (field as keyof Replication) : [])),
    constraints: [],
    fill: (written) => ({
      ...(hasPrimaries && { shards: 1 }),
      ...(usesViews && fillHeartbeats(written)),
      ...written,
    }),
    toSettings({ replication }): ReturnType<ProtocolFields["toSettings"]> {
      const { shards = 0, heartbeat = "0s", electionTimeout = "0s" } = replication;
      const factor = totalFactorOf(replication);
      const [heartbeatMs, timeoutMs] = usesViews ? [toMs(heartbeat), toMs(electionTimeout)] : [0, 0];
      return {
        shards: hasPrimaries ? shards : 0,
        virtualNodes: 0,
        readAcks: answersNeeded(readsFrom, factor),
        writeAcks: factor,
        readers: { preference: PREFERENCES[readsFrom], latencyWindowMs: null, areFixed: true },
        // The service looks for silent servers once in each heartbeat, and its news may be lost once.
        detectionMs: { min: timeoutMs, max: timeoutMs + 2 * heartbeatMs },
        ...(usesViews && { configuration: { heartbeatMs, timeoutMs } }),
        options: toNamedSettings(mode, protocols).options,
      };
    },
  };
}

/** False if it can. */
export function whyPluginCannotRead(field: keyof Replication, mode: Named, catalogue: Catalogue): string | false {
  const { title, fields } = pluginFieldsOf(mode, catalogue);
  if (fields.includes(field)) return false;
  return field in NEEDS
    ? `${title} does not set ${NEEDS[field as keyof typeof NEEDS]}, so this would have no effect. Remove it.`
    : `${title} cannot read this, so it would have no effect. Remove it. A plug-in's options go in replication.mode.`;
}
