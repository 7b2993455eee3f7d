import { Action, decodePeerMessage, type Request, type Role, Routing, Status } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import type { RecordStore } from "../../storage/record-store.js";
import { type Key, keyOf } from "../../workload/operation.js";
import type { Notification } from "../control.js";
import { packMessage, requestWithDefaults } from "../messages.js";
import { type Placement, placementOf } from "../placement.js";
import type { Origin } from "../server/job.js";
import { type Answer, answerWith, type Replication, read } from "../server/replication.js";
import type { ClusterSettings, ReplicaSetSettings } from "../settings.js";
import { Member } from "./member.js";
import { ReplicaState } from "./replica-state.js";
import { Seat, type WriteWorker } from "./seat.js";

type Admit = (origin: Origin, from: Address, request: Request, arrivedAtMs: number) => void;

/** A server's members, one for each shard that it carries. They share its slots, cache and disk. */
export class ReplicaSets implements Replication {
  private readonly members = new Map<number, Member>();
  private readonly placement: Placement;
  private readonly settings: ReplicaSetSettings;

  constructor(
    private readonly context: ActorContext,
    cluster: ClusterSettings,
    newStore: () => RecordStore,
    admit: Admit,
  ) {
    const { servers, clients, replication } = cluster;
    this.settings = replication.replicaSets as ReplicaSetSettings;
    this.placement = placementOf(cluster);
    const work: WriteWorker = (primary, { record, name, value }, onDone) => {
      const request = requestWithDefaults({ action: Action.PUT, record, name, value, releasedAtMs: context.now() });
      admit({ kind: "replication", costMs: (_job, serviceMs) => serviceMs, onDone }, primary, request, context.now());
    };
    // As a driver's open `hello` is answered when something changes. Clients also ask, in case this is lost.
    const onElected = (role: Role): void => {
      const message = packMessage({ role });
      for (let client = 0; client < clients.count; client++) context.send(servers.count + client, message);
    };
    for (let shard = 0; shard < this.settings.shards; shard++) {
      const members = this.placement.replicasOf(shard);
      if (!members.includes(context.self)) continue;
      const state = new ReplicaState(context, shard, members[0] as Address, newStore(), this.settings.logEntries);
      const seat = new Seat(context, this.settings, shard, members, state);
      this.members.set(shard, new Member(seat, { writeAcks: replication.writeAcks, work, onElected }));
    }
  }

  start(): void {
    for (const member of this.members.values()) member.start();
  }

  stop(): void {
    for (const [shard, { seat, primary, backup }] of this.members) {
      const { term, commitIndex } = seat.state;
      const index = primary === undefined ? Math.max(commitIndex, backup?.matchIndex ?? 0) : commitIndex;
      this.context.notify({ kind: "position", shard, term, index } satisfies Notification);
    }
  }

  storeOf(key: Key): RecordStore {
    return this.memberOf(key).seat.state.store;
  }

  roleIn(shard: number): Role {
    return (this.members.get(shard) as Member).role;
  }

  refusalOf(request: Request): Answer | null {
    if (request.routing === Routing.ANY_REPLICA) return null;
    const member = this.memberOf(keyOf(request));
    return member.primary ? null : { status: Status.NOT_PRIMARY, value: null, scanned: 0, role: member.role };
  }

  execute(client: Address, request: Request, onAnswer: (answer: Answer) => void): void {
    const { readConcern } = this.settings;
    const { routing, action } = request;
    const { primary, seat } = this.memberOf(keyOf(request));
    const refusal = this.refusalOf(request);
    if (refusal !== null) onAnswer(refusal);
    else if (action === Action.PUT) primary?.write(client, request, onAnswer);
    else if (routing === Routing.READ_BACK || (routing === Routing.PRIMARY && readConcern === "linearizable")) {
      primary?.read(request, onAnswer);
    } else {
      const seesUncommitted = readConcern !== "majority" && action === Action.GET;
      const newest = seesUncommitted ? seat.state.uncommittedWriteTo(keyOf(request))?.write?.value : undefined;
      onAnswer(newest ? answerWith(newest) : read(seat.state.store, request));
    }
  }

  onPeerMessage(from: Address, bytes: Uint8Array): void {
    const message = decodePeerMessage(bytes);
    this.members.get(message.shard)?.receive(from, message);
  }

  stepDown(shard: number, successor: Address | null): void {
    this.members.get(shard)?.primary?.stepDown(successor);
  }

  private memberOf(key: Key): Member {
    return this.members.get(this.placement.groupOf(key)) as Member;
  }
}
