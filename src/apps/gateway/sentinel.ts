import type { ShardView } from "../../model/cluster/control.js";
import { type Bytes, ErrorReply, NULL_ARRAY, type Reply, StatusReply } from "../../model/cluster/keyspace/reply.js";
import { CONNECTION_COMMANDS } from "./commands.js";
import { type Subcommands, withSubcommands } from "./handshake.js";
import type { Link } from "./link.js";
import { isLinked } from "./server-node.js";
import type { InfoSections, Service } from "./session.js";
import { Subscriptions } from "./subscriptions.js";
import { type Node, nodeIdOf, type Topology } from "./topology.js";

export const MASTER_NAME = "mymaster";
const NO_SUCH_MASTER = new ErrorReply("ERR No such master with that name");
const HAS_QUORUM = new StatusReply("OK 1 usable Sentinels. Quorum and failover authorization can be reached");

function ofMaster(reply: (link: Link) => Reply, otherwise: Reply = NO_SUCH_MASTER): Subcommands[string] {
  return [1, ({ link }, [name]) => (name === MASTER_NAME ? reply(link) : otherwise)];
}

function asMap(fields: Record<string, string | number>): Map<Bytes, Reply> {
  return new Map(Object.entries(fields).map(([name, value]) => [name, String(value)]));
}

/**
 * Stands for a group of sentinels, and never fails. The replica set elects its own primary, and this tells applications
 * the outcome as Redis Sentinel would.
 */
export class Sentinel implements Service {
  readonly mode = "sentinel";
  readonly commands: Service["commands"];
  private readonly subscriptions = new Subscriptions();
  /** What subscribers have been told. */
  private master: Node;
  private readonly down = new Set<Node>();

  constructor(private readonly topology: Topology) {
    this.master = topology.nodeAt(this.elected.primary);
    const replicas = ofMaster((link) => this.replicas.map((node) => this.describeReplica(node, link)));
    const sentinel = withSubcommands("sentinel", {
      "get-master-addr-by-name": ofMaster(({ host }) => [host, String(this.master.port)], NULL_ARRAY),
      masters: [0, ({ link }) => [this.describeMaster(link)]],
      master: ofMaster((link) => this.describeMaster(link)),
      replicas,
      slaves: replicas,
      sentinels: ofMaster(() => []),
      ckquorum: ofMaster(() => HAS_QUORUM),
      myid: [0, () => nodeIdOf("sentinel")],
    });
    this.commands = new Map(Object.entries({ ...CONNECTION_COMMANDS, ...this.subscriptions.commands, sentinel }));
    topology.onChange(() => this.announceChanges());
  }

  role(): Reply[] {
    return ["sentinel", [MASTER_NAME]];
  }

  info({ host }: Link): InfoSections {
    const { master, down, replicas } = this;
    const status = down.has(master) ? "odown" : "ok";
    const master0 = `name=${MASTER_NAME},status=${status},address=${host}:${master.port},slaves=${replicas.length},sentinels=1`;
    return { Sentinel: { sentinel_masters: 1, sentinel_tilt: 0, master0 } };
  }

  private get elected(): ShardView {
    return this.topology.elected[0] as ShardView;
  }

  private get replicas(): Node[] {
    return this.topology.nodes.filter((node) => node !== this.master);
  }

  private announceChanges(): void {
    const { topology, master: old } = this;
    const elected = topology.nodeAt(this.elected.primary);
    // The set may elect a moment before the timer that marks its old primary as down.
    const isDown = (node: Node): boolean =>
      node.absence !== undefined && (node.isSuspected || this.down.has(node) || (node === old && elected !== old));
    for (const node of topology.nodes) this.setDown(node, isDown(node));
    if (elected === old) return;
    this.master = elected;
    this.subscriptions.publish("+new-epoch", () => String(this.elected.term - 1));
    this.subscriptions.publish(
      "+switch-master",
      (host) => `${MASTER_NAME} ${host} ${old.port} ${host} ${elected.port}`,
    );
    for (const node of this.replicas) this.announce("+slave", node);
    if (this.down.has(old)) this.announce("+sdown", old);
  }

  private setDown(node: Node, isDown: boolean): void {
    if (isDown === this.down.has(node)) return;
    if (isDown) this.down.add(node);
    else this.down.delete(node);
    this.announce(isDown ? "+sdown" : "-sdown", node);
    if (node === this.master) this.announce(isDown ? "+odown" : "-odown", node, isDown ? " #quorum 1/1" : "");
  }

  private announce(channel: string, node: Node, ending = ""): void {
    this.subscriptions.publish(channel, (host) => {
      const master = `${MASTER_NAME} ${host} ${this.master.port}`;
      const { port } = node;
      return node === this.master ? `master ${master}${ending}` : `slave ${host}:${port} ${host} ${port} @ ${master}`;
    });
  }

  private describeMaster(link: Link): Reply {
    return asMap({
      name: MASTER_NAME,
      ...this.fieldsOf(this.master, link),
      "config-epoch": this.elected.term - 1,
      "num-slaves": this.replicas.length,
      "num-other-sentinels": 0,
      quorum: 1,
    });
  }

  private describeReplica(node: Node, link: Link): Reply {
    return asMap({
      name: `${link.host}:${node.port}`,
      ...this.fieldsOf(node, link),
      "master-link-status": isLinked(node, this.master) ? "ok" : "err",
      "master-host": link.host,
      "master-port": this.master.port,
      "slave-priority": 100,
      "slave-repl-offset": 0,
    });
  }

  private fieldsOf(node: Node, { host }: Link): Record<string, string | number> {
    const [isMaster, isDown] = [node === this.master, this.down.has(node)];
    const role = isMaster ? "master" : "slave";
    const flags = [
      isDown && "s_down",
      isDown && isMaster && "o_down",
      role,
      node.phase !== "running" && "disconnected",
    ];
    return {
      ip: host,
      port: node.port,
      runid: node.id,
      flags: flags.filter(Boolean).join(),
      "down-after-milliseconds": Math.round(this.topology.timeoutWallMs),
      "role-reported": node.isPrimary ? "master" : "slave",
    };
  }
}
