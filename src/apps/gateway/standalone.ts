import type { Reply } from "../../model/cluster/keyspace/reply.js";
import type { Backend } from "./backend.js";
import { BatchSender, type SenderParts } from "./batch-sender.js";
import { SERVER_COMMANDS } from "./commands.js";
import type { Link } from "./link.js";
import type { MemoryTracker } from "./memory-tracker.js";
import { RegisterBackend } from "./register-backend.js";
import { ReplicaSetBackend } from "./replica-set-backend.js";
import type { InfoSections, Service } from "./session.js";

/** One port for the whole cluster, as a proxy gives. The emulated clients find the primaries, and hide a failover. */
export class Standalone implements Service {
  readonly mode = "standalone";
  readonly commands = new Map(Object.entries(SERVER_COMMANDS));

  constructor(
    private readonly parts: SenderParts,
    private readonly memory: MemoryTracker,
  ) {}

  role(): Reply[] {
    return ["master", 0, []];
  }

  info(): InfoSections {
    return { Replication: { role: "master", connected_slaves: 0 }, Cluster: { cluster_enabled: 0 } };
  }

  connect(link: Link): Backend {
    const { dispatcher, settings } = this.parts;
    const { runsCommands, title } = settings.replication.protocol;
    if (runsCommands) return new ReplicaSetBackend(new BatchSender(this.parts, link));
    const reason = `${title} has no replicated log of commands to make it atomic. Set replication.mode to primary-backup.`;
    return new RegisterBackend(dispatcher, this.memory, link.id - 1, reason);
  }
}
