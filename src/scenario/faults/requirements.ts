import type { Requirement } from "./verb.js";

export const STORAGE: Requirement = {
  name: "servers.storage",
  check: ({ servers }) => servers.storage === null && "needs a cache and a disk. Add servers.storage.",
};

export const REPLICA_SETS: Requirement = {
  name: "replica sets",
  check: ({ replication }) =>
    replication.replicaSets === null && "a ring has no primary. Use replication.mode: primary-backup.",
};
