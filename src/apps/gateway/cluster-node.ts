import type { ShardView } from "../../model/cluster/control.js";
import { isWrite, keysOf } from "../../model/cluster/keyspace/commands.js";
import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { type Bytes, ErrorReply, OK, printable, type Reply } from "../../model/cluster/keyspace/reply.js";
import { HASH_SLOTS, hashSlotOf, shardOfKey, slotRangeOf } from "../../model/cluster/placement/hash-slots.js";
import { SERVER_COMMANDS } from "./commands.js";
import { CLUSTER_DOWN, Redirection } from "./errors.js";
import { fieldLines, withSubcommands } from "./handshake.js";
import type { Link } from "./link.js";
import { ServerNode } from "./server-node.js";
import type { Command } from "./session.js";
import type { Node } from "./topology.js";

const CROSS_SLOT = new ErrorReply("CROSSSLOT Keys in request don't hash to the same slot");
const NO_SELECT = new ErrorReply("ERR SELECT is not allowed in cluster mode");

/** A shard as one server describes it. */
interface Shard extends Omit<ShardView, "primary"> {
  readonly primary: Node;
  readonly slots: [first: number, last: number];
}

function choosingReplicas(readsReplicas: boolean): Command {
  return {
    arity: 1,
    run(session): Reply {
      session.readsReplicas = readsReplicas;
      return OK;
    },
  };
}

/** One server's port in a Redis Cluster. It redirects, and describes the cluster, by what that server knows. */
export class ClusterNode extends ServerNode {
  override readonly mode = "cluster";
  override readonly commands = new Map(
    Object.entries<Command>({
      ...SERVER_COMMANDS,
      select: { arity: 2, run: (_, [index]) => (index === "0" ? OK : NO_SELECT) },
      readonly: choosingReplicas(true),
      readwrite: choosingReplicas(false),
      asking: { arity: 1, run: () => OK },
      cluster: withSubcommands("cluster", {
        slots: [0, ({ link }) => this.slots(link)],
        shards: [0, ({ link }) => this.shards.map((shard) => this.describeShard(shard, link))],
        nodes: [0, ({ link }) => this.topology.nodes.map((node) => `${this.describeNode(node, link)}\n`).join("")],
        replicas: [1, ({ link }, [id]) => this.replicas(id as Bytes, link)],
        slaves: [1, ({ link }, [id]) => this.replicas(id as Bytes, link)],
        info: [0, () => this.clusterInfo()],
        myid: [0, () => this.node.id],
        keyslot: [1, (_, [key]) => hashSlotOf(key as Bytes)],
      }),
    }),
  );

  override refusalOf(link: Link, commands: readonly Words[], readsReplicas: boolean): ErrorReply | undefined {
    const { node, topology } = this;
    const [key, ...others] = commands.flatMap(keysOf);
    if (key === undefined) return super.refusalOf(link, commands, readsReplicas);
    const slot = hashSlotOf(key);
    if (others.some((other) => hashSlotOf(other) !== slot)) return CROSS_SLOT;
    if (node.seesClusterDown) return CLUSTER_DOWN;
    const shard = shardOfKey(key, topology.elected.length);
    if (shard === node.shard && node.isPrimary) return undefined;
    const primary = topology.nodeAt(topology.viewOf(node, shard).primary);
    if (primary === node) return CLUSTER_DOWN;
    if (shard === node.shard && readsReplicas && !commands.some(isWrite)) return undefined;
    return new Redirection(`MOVED ${slot} ${link.host}:${primary.port}`);
  }

  private get shards(): Shard[] {
    return this.topology.elected.map((_, shard) => this.shardAt(shard));
  }

  private shardAt(shard: number): Shard {
    const { topology } = this;
    const view = topology.viewOf(this.node, shard);
    return { ...view, primary: topology.nodeAt(view.primary), slots: slotRangeOf(shard, topology.elected.length) };
  }

  private hasFailed(node: Node): boolean {
    const { primary, hasFailed } = this.shardAt(node.shard);
    if (node === this.node) return false;
    if (node === primary && this.node.shards !== undefined) return hasFailed;
    return node.isSuspected || (node !== primary && node.lastFollowed === node.address && node.absence !== undefined);
  }

  private slots({ host }: Link): Reply {
    return this.shards.map(({ primary, slots }) => {
      const listed = [primary, ...this.topology.replicasOf(primary).filter((node) => !this.hasFailed(node))];
      return [...slots, ...listed.map(({ port, id }) => [host, port, id, new Map()])];
    });
  }

  private describeShard({ primary, slots }: Shard, { host }: Link): Reply {
    const nodes = [primary, ...this.topology.replicasOf(primary)].map((node) => {
      const role = node === primary ? "master" : "replica";
      const health = this.hasFailed(node) ? "fail" : node.isCaughtUp ? "online" : "loading";
      const { id, port } = node;
      return new Map(Object.entries({ id, port, ip: host, endpoint: host, role, "replication-offset": 0, health }));
    });
    return new Map(Object.entries<Reply>({ slots, nodes }));
  }

  /** There is no cluster bus, so its port is given as 0. */
  private describeNode(node: Node, { host }: Link): string {
    const { primary, term, slots } = this.shardAt(node.shard);
    const isReplica = this.topology.replicasOf(primary).includes(node);
    const flags = [node === this.node && "myself", isReplica ? "slave" : "master", this.hasFailed(node) && "fail"];
    return [
      `${node.id} ${host}:${node.port}@0 ${flags.filter(Boolean).join()} ${isReplica ? primary.id : "-"}`,
      `0 ${Date.now()} ${this.epochOf(node.shard, term)} ${node.phase === "running" ? "connected" : "disconnected"}`,
      ...(node === primary ? [[...new Set(slots)].join("-")] : []),
    ].join(" ");
  }

  private replicas(id: Bytes, link: Link): Reply {
    const { topology } = this;
    const node = topology.nodes.find((one) => one.id === id);
    if (node === undefined) return new ErrorReply(`ERR Unknown node ${printable(id)}`);
    if (this.shardAt(node.shard).primary !== node) return new ErrorReply("ERR The specified node is not a master");
    return topology.replicasOf(node).map((replica) => this.describeNode(replica, link));
  }

  private clusterInfo(): Reply {
    const { shards, node } = this;
    const failed = shards.reduce(
      (sum, { primary, slots: [first, last] }) => sum + (this.hasFailed(primary) ? last - first + 1 : 0),
      0,
    );
    const epochs = shards.map(({ term }, shard) => this.epochOf(shard, term));
    const isIdlePrimary = !node.isPrimary && shards[node.shard]?.primary === node;
    return fieldLines({
      cluster_state: node.seesClusterDown || isIdlePrimary ? "fail" : "ok",
      cluster_slots_assigned: HASH_SLOTS,
      cluster_slots_ok: HASH_SLOTS - failed,
      cluster_slots_pfail: 0,
      cluster_slots_fail: failed,
      cluster_known_nodes: this.topology.nodes.length,
      cluster_size: shards.length,
      cluster_current_epoch: Math.max(...epochs),
      cluster_my_epoch: epochs[node.shard] as number,
    });
  }

  /** As in Redis, it rises with each failover, and no two shards have the same. */
  private epochOf(shard: number, term: number): number {
    return (term - 1) * this.topology.elected.length + shard + 1;
  }
}
