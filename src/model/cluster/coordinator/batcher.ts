import type { Request } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { packBatch } from "../messages.js";
import type { FanOut, UnsentBatch } from "./fan-out.js";

/** More than this would not fit in one message, with their replies. */
const REQUESTS_PER_BATCH_MAX = 1000;

/** Gathers the reads of a multi-get that leave at the same moment, and sends one message to each server. */
export class Batcher {
  private gathered: FanOut[] = [];

  constructor(private readonly context: ActorContext) {}

  /** `extraBytes` is what the network carries for the request, beyond its encoded size. */
  add(fanOut: FanOut, server: Address, request: Request, extraBytes: number): void {
    const { context, gathered } = this;
    const { unsent } = fanOut;
    if (gathered.length === 0) context.at(context.now(), this.flush);
    if (unsent.length === 0) gathered.push(fanOut);
    const batch = unsent.find((one) => one.server === server);
    if (batch === undefined) {
      unsent.push({ server, requests: [request], extraBytes });
      return;
    }
    batch.extraBytes += extraBytes;
    if (batch.requests.push(request) < REQUESTS_PER_BATCH_MAX) return;
    unsent.splice(unsent.indexOf(batch), 1);
    this.send(fanOut, batch);
  }

  private readonly flush = (): void => {
    const { gathered } = this;
    this.gathered = [];
    for (const fanOut of gathered) {
      const { unsent } = fanOut;
      fanOut.unsent = [];
      for (const batch of unsent) this.send(fanOut, batch);
    }
  };

  private send({ id, keys }: FanOut, { server, requests, extraBytes }: UnsentBatch): void {
    const batch = { requests, multiGetId: id, keys, replies: [], policyFeedback: null };
    const bytes = packBatch(batch);
    // As for a single request, the network does not carry the board's bookkeeping.
    const carried = requests.some(({ assigned }) => assigned !== null)
      ? packBatch({ ...batch, requests: requests.map((request) => ({ ...request, assigned: null })) })
      : bytes;
    this.context.send(server, bytes, "main", extraBytes + carried.length - bytes.length);
  }
}
