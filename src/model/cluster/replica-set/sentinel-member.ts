import type { PeerMessage } from "../../../wire/generated/codec.js";
import type { Address, Timer } from "../../actor/actor.js";
import { RaftMember } from "./raft-member.js";

// These times are Redis Sentinel's own, and do not scale with the timeout.

/** Sentinels learn that their promotion has worked from `INFO`, which they ask for once a second during a failover. */
export const PROMOTION_MS = 1000;
/** A sentinel demotes a stale primary on its first `INFO` after 8 s, and it asks for one every 10 s. */
const DEMOTION_MS = 10_000;

/**
 * A member with a sentinel beside it, which casts its vote. A Redis primary knows nothing of elections, so it goes on until
 * some time after a sentinel has reached it. To Raft, the messages that it ignores meanwhile are simply lost.
 */
export class SentinelMember extends RaftMember {
  protected override readonly extraWaitMs = PROMOTION_MS;
  private demotion: Timer | undefined;

  override receive(from: Address, message: PeerMessage): void {
    const { context, state } = this.replica;
    const { term, voteRequest, voteResponse } = message;
    if (this.leader === undefined || term <= state.term || (voteRequest ?? voteResponse) !== null)
      super.receive(from, message);
    else this.demotion ??= context.at(context.now() + DEMOTION_MS, () => this.enterTerm(term, null));
  }

  protected override onDemoted(): void {
    this.demotion?.cancel();
    this.demotion = undefined;
    super.onDemoted();
  }
}
