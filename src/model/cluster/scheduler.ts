import { decodeMessage, type Request } from "../../wire/generated/codec.js";
import type { Actor, ActorContext, Address } from "../actor/actor.js";
import type { CentralDefinition, HeldRead } from "../policies/central/central.js";
import type { Policy } from "../policies/policy.js";
import { BoardView } from "./board/board-view.js";
import { SenderRow } from "./board/sender-row.js";
import { CostModel } from "./cost-model.js";
import { packRequest } from "./messages.js";
import { type Placement, placementOf } from "./placement.js";
import type { ClusterSettings } from "./settings.js";

interface Held extends HeldRead {
  readonly client: Address;
  readonly request: Request;
  readonly arrivedAtMs: number;
  readonly sizeBytes: number;
}

/** The one actor through which a central policy's reads go. It passes each on, and the server answers the client. */
export class Scheduler implements Actor {
  private readonly costModel: CostModel;
  private readonly placement: Placement;
  private readonly truth: BoardView;
  private readonly row: SenderRow;
  /** By group of replicas. Each window empties it. */
  private held = new Map<number, Held[]>();

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    private readonly definition: CentralDefinition,
    private readonly options: Policy["options"],
  ) {
    this.costModel = new CostModel(settings);
    this.placement = placementOf(settings);
    this.truth = new BoardView(context, settings, this.costModel);
    this.row = new SenderRow(context, settings, this.costModel);
  }

  start(): void {
    this.context.every(this.options.window as number, () => this.assignWindow());
  }

  receive(client: Address, bytes: Uint8Array): void {
    const { request } = decodeMessage(bytes);
    if (request === null) return;
    const key = request.name ?? request.record;
    const sizeBytes = this.costModel.bytesRead({ key, scanLength: request.scanLength, sizeBytes: request.sizeBytes });
    const workMs = this.costModel.expectedMs(request.scanLength, sizeBytes);
    const read = {
      client,
      request,
      arrivedAtMs: this.context.now(),
      releasedAtMs: request.releasedAtMs,
      sizeBytes,
      workMs,
    };
    const group = this.placement.groupOf(key);
    if (this.held.get(group)?.push(read) === undefined) this.held.set(group, [read]);
  }

  private assignWindow(): void {
    const { servers } = this.settings;
    // A read with no replica up is dropped, as it would be by a dead server.
    const groups = [...this.held]
      .map(([group, reads]) => ({ replicas: this.placement.replicasOf(group), reads }))
      .filter(({ replicas }) => replicas.some((server) => this.truth.isUp(server)));
    this.held = new Map();
    const finishes: number[] = [];
    const finishAtMs = (server: Address): number => {
      finishes[server] ??= this.truth.finishAtMs(server);
      return finishes[server];
    };
    this.definition.schedule(this.options, groups, {
      finishAtMs,
      assign: (read, server) => {
        finishes[server] = finishAtMs(server) + read.workMs / servers.slots;
        this.passOn(read, server);
      },
    });
  }

  private passOn({ client, request, arrivedAtMs, sizeBytes }: Held, server: Address): void {
    const assigned = this.row.assign(server, request.scanLength, sizeBytes);
    const forwarding = { client, heldMs: this.context.now() - arrivedAtMs };
    this.context.send(server, packRequest({ ...request, assigned, forwarding }));
  }
}
