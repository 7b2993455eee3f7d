import { createHash } from "node:crypto";
import type { Address } from "../../model/actor/actor.js";
import type { Notification, ServerView, ShardView } from "../../model/cluster/control.js";
import { nameOf } from "../../model/cluster/names.js";
import { arbitersOf } from "../../model/cluster/placement/arbiters.js";
import { placementOf } from "../../model/cluster/placement/initial.js";
import { majorityOf } from "../../model/cluster/replica-set/quorums.js";
import type { ClusterSettings, ReplicaSetSettings } from "../../model/cluster/settings.js";
import type { Observer } from "../../run/observer.js";
import type { Run } from "../../run/run.js";

/** How long a primary that has stepped down keeps its clients waiting to hear who follows it, in scenario time. */
const HANDOVER_MS = 250;

/** Redis identifies a node by 40 hexadecimal digits. */
export function nodeIdOf(name: string): string {
  return createHash("sha1").update(name).digest("hex");
}

/** A server that holds one replica set's data, as it last described itself. */
export class Node {
  readonly id: string;
  port = 0;
  /** The primary that it follows, or itself. Null while it knows of none. */
  follows: Address | null;
  /** The last of those that was not null. */
  lastFollowed: Address;
  isCaughtUp = true;
  /** What it knows of every shard. Undefined unless primaries vote, and then until its first report. */
  shards: readonly ShardView[] | undefined;
  seesClusterDown = false;
  /** Rises with each change in what it knows. */
  version = 0;
  crashes = 0;
  /** It is `starting` from a restart until it has described itself. */
  phase: "running" | "crashed" | "starting" = "running";
  /** Set while it is handing over. */
  handover: NodeJS.Timeout | undefined;
  /** Set while it is crashed, paused or cut off from most of its peers. */
  absence: NodeJS.Timeout | undefined;
  /** It has been absent for an election timeout. */
  isSuspected = false;

  constructor(
    readonly name: string,
    readonly address: Address,
    readonly shard: number,
    firstPrimary: Address,
  ) {
    this.id = nodeIdOf(name);
    this.follows = firstPrimary;
    this.lastFollowed = firstPrimary;
  }

  get isPrimary(): boolean {
    return this.follows === this.address;
  }
}

/** The gateway's copy of who leads, of what each server believes about that, and of the faults in force. */
export class Topology implements Observer {
  /** In order of address. */
  readonly nodes: Node[];
  /** By shard, the primary of the latest term. */
  readonly elected: ShardView[];
  readonly timeoutWallMs: number;
  private readonly byAddress: Map<Address, Node>;
  private readonly listeners: Array<() => void> = [];
  private faults: Pick<ReturnType<Run["injector"]["active"]["combine"]>, "paused" | "cuts"> = {
    paused: new Set(),
    cuts: [],
  };
  private run: Run | undefined;

  constructor(
    private readonly settings: ClusterSettings,
    private readonly slowdown: number,
  ) {
    const sets = Array.from({ length: settings.replication.shards }, (_, shard) =>
      placementOf(settings).replicasOf(shard),
    );
    this.elected = sets.map((members) => ({ term: 1, primary: members[0] as Address, hasFailed: false }));
    this.nodes = sets
      .flatMap((members, shard) =>
        members.map((one) => new Node(nameOf(settings, one), one, shard, members[0] as Address)),
      )
      .sort((first, second) => first.address - second.address);
    this.byAddress = new Map(this.nodes.map((node) => [node.address, node]));
    this.timeoutWallMs = slowdown * this.options.electionTimeoutMs;
  }

  attach(run: Run): void {
    this.run = run;
    run.observe(this);
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  nodeAt(address: Address): Node {
    return this.byAddress.get(address) as Node;
  }

  /** A server that hears no gossip knows only its own replica set, and is taken to know of every election elsewhere. */
  viewOf(node: Node, shard: number): ShardView {
    const elected = this.elected[shard] as ShardView;
    return (
      node.shards?.[shard] ?? { ...elected, primary: (shard === node.shard ? node.follows : null) ?? elected.primary }
    );
  }

  /** A former primary is none until it has joined the new one. */
  replicasOf(primary: Node): Node[] {
    return this.nodes.filter(
      (node) => node.shard === primary.shard && node !== primary && node.lastFollowed !== node.address,
    );
  }

  isPaused(actor: Address): boolean {
    return this.faults.paused.has(actor);
  }

  /** A connection needs both directions. */
  isCut(one: Address, other: Address): boolean {
    return this.faults.cuts.some(
      ({ from, to }) => (from.includes(one) && to.includes(other)) || (from.includes(other) && to.includes(one)),
    );
  }

  onNotification(actor: Address, notification: Notification): void {
    const node = this.byAddress.get(actor);
    if (node === undefined) return;
    if (notification.kind === "view") this.learn(node, notification.view);
    else if (notification.kind !== "election") return;
    else if (notification.term > (this.elected[notification.shard] as ShardView).term)
      this.elected[notification.shard] = { term: notification.term, primary: actor, hasFailed: false };
    this.publish();
  }

  onCrash(actor: Address): void {
    const node = this.byAddress.get(actor);
    if (node !== undefined) {
      node.phase = "crashed";
      node.crashes++;
    }
    this.onFault();
  }

  onRestart(actor: Address): void {
    const node = this.byAddress.get(actor);
    if (node !== undefined) node.phase = "starting";
    this.publish();
  }

  onFault(): void {
    const { injector } = this.run as Run;
    this.faults = injector.active.combine(injector.overrides);
    for (const node of this.nodes) this.reviewAbsence(node);
    this.publish();
  }

  private get options(): ReplicaSetSettings {
    return this.settings.replication.protocol.options as ReplicaSetSettings;
  }

  private learn(node: Node, { members, shards, isDown }: ServerView): void {
    const { primary, isCaughtUp } = members.find(({ shard }) => shard === node.shard) as ServerView["members"][number];
    const hasSteppedDown = node.isPrimary && primary === null && node.phase === "running";
    node.follows = primary;
    node.lastFollowed = primary ?? node.lastFollowed;
    node.isCaughtUp = isCaughtUp;
    node.seesClusterDown = isDown;
    // A server that restarts has forgotten the other shards' terms, which Redis keeps in a file.
    node.shards = shards?.map((view, shard) => {
      const known = node.shards?.[shard];
      return known !== undefined && known.term > view.term ? known : view;
    });
    node.version++;
    if (node.phase === "starting") {
      node.phase = "running";
      this.reviewAbsence(node);
    }
    const endHandover = (): void => {
      clearTimeout(node.handover);
      node.handover = undefined;
    };
    if (primary !== null || (shards !== undefined && shards[node.shard]?.primary !== node.address)) endHandover();
    else if (hasSteppedDown) node.handover = this.after(this.slowdown * HANDOVER_MS, endHandover);
  }

  private reviewAbsence(node: Node): void {
    const isGossiping = this.options.voters === "primaries";
    const peers = this.nodes.flatMap(({ shard, address }) => (isGossiping || shard === node.shard ? address : []));
    peers.push(...(arbitersOf(this.settings)[node.shard] ?? []));
    const reached = peers.filter((peer) => !this.isCut(node.address, peer)).length;
    if (node.phase !== "running" || this.isPaused(node.address) || reached < majorityOf(peers.length)) {
      node.absence ??= this.after(this.timeoutWallMs, () => {
        node.isSuspected = true;
      });
      return;
    }
    clearTimeout(node.absence);
    node.absence = undefined;
    node.isSuspected = false;
  }

  private after(wallMs: number, change: () => void): NodeJS.Timeout {
    return setTimeout(() => {
      change();
      this.publish();
    }, wallMs).unref();
  }

  private publish(): void {
    for (const listener of this.listeners) listener();
  }
}
