import type { PeerMessage, VoteRequest, VoteResponse } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Member } from "./member.js";

/**
 * A member of a set that elects its own leader, by Raft with pre-votes. An arbiter is such a member whose log stays
 * empty: it votes and answers heartbeats, but never campaigns.
 *
 * Invariant: a member that has heard from a leader grants no vote for an election timeout, unless that leader
 * transfers its leadership. Lease reads depend on this. A restart counts as hearing from a leader, since the member
 * may have done so just before it crashed.
 */
export class RaftMember extends Member {
  /** How long it waits to campaign once its lease has run out, before the jitter. */
  protected readonly extraWaitMs: number = 0;
  /** Set while it is a pre-candidate or a candidate. */
  private election: { readonly isPreVote: boolean; readonly votes: Set<Address> } | undefined;
  private leaseUntilMs = 0;
  private electionDeadlineMs = 0;
  private timerAtMs = Number.POSITIVE_INFINITY;

  override start(): void {
    this.renewLease();
    super.start();
  }

  override receive(from: Address, message: PeerMessage): void {
    const { term, voteRequest, voteResponse } = message;
    if (voteRequest !== null) this.onVoteRequest(from, term, voteRequest);
    else if (voteResponse !== null) this.onVoteResponse(from, term, voteResponse);
    else super.receive(from, message);
  }

  protected onLeaderHeard(): void {
    this.renewLease();
  }

  protected onDemoted(): void {
    this.resetElectionTimer(this.replica.settings.electionTimeoutMs);
  }

  protected takeOver(): void {
    this.campaign(false, true);
  }

  protected override leaveRole(): void {
    this.election = undefined;
    super.leaveRole();
  }

  private onVoteRequest(candidate: Address, term: number, request: VoteRequest): void {
    const { isPreVote, isTransfer, lastIndex, lastTerm } = request;
    const { context, state } = this.replica;
    const isInLease = this.leader !== undefined || context.now() < this.leaseUntilMs;
    // A candidate with a stale term is told the current one, or it would keep campaigning for a term that is over.
    if (term < state.term + Number(isPreVote)) this.replica.send(candidate, {});
    if (term < state.term + Number(isPreVote) || (isInLease && !isTransfer)) return;
    if (!isPreVote && term > state.term) this.enterTerm(term, null);
    const { log } = state;
    if (lastTerm < log.lastTerm || (lastTerm === log.lastTerm && lastIndex < log.lastIndex)) return;
    if (!isPreVote) {
      if ((state.votedFor ?? candidate) !== candidate) return;
      state.vote(term, candidate);
    }
    // The candidate gets time to win before this member campaigns against it.
    this.resetElectionTimer(isPreVote ? this.replica.settings.heartbeatMs : this.replica.settings.electionTimeoutMs);
    this.onceDurable(isPreVote, () => this.replica.send(candidate, { term, voteResponse: { isPreVote } }));
  }

  private onVoteResponse(voter: Address, term: number, { isPreVote }: VoteResponse): void {
    const { election, replica } = this;
    if (election?.isPreVote !== isPreVote || term !== replica.state.term + Number(isPreVote)) return;
    if (election.votes.add(voter).size < replica.quorums.votes || !election.votes.has(replica.context.self)) return;
    if (isPreVote) this.campaign(false, false);
    else this.becomeLeader(Number.NEGATIVE_INFINITY);
  }

  private campaign(isPreVote: boolean, isTransfer: boolean): void {
    const { context, state, settings, peers, arbiters } = this.replica;
    const term = state.term + 1;
    if (isPreVote) this.leaveRole();
    else this.enterTerm(term, context.self);
    this.election = { isPreVote, votes: new Set() };
    // A pre-vote changes no state on other members, so it can be retried sooner than an election.
    this.resetElectionTimer(isPreVote ? settings.heartbeatMs : settings.electionTimeoutMs);
    const voteRequest = { isPreVote, isTransfer, lastIndex: state.log.lastIndex, lastTerm: state.log.lastTerm };
    for (const peer of [...peers, ...arbiters]) this.replica.send(peer, { term, voteRequest });
    this.onceDurable(isPreVote, () => this.onVoteResponse(context.self, term, { isPreVote }));
  }

  /** A vote counts only after it is synced. A pre-vote is not stored. */
  private onceDurable(isPreVote: boolean, count: () => void): void {
    if (isPreVote) count();
    else this.replica.state.afterSync(count);
  }

  private renewLease(): void {
    const { electionTimeoutMs } = this.replica.settings;
    this.leaseUntilMs = this.replica.context.now() + electionTimeoutMs;
    this.resetElectionTimer(electionTimeoutMs + this.extraWaitMs);
  }

  /** Every message from the leader moves the deadline. To save timers, one is kept, and set again if it fires early. */
  private resetElectionTimer(waitMs: number): void {
    const { context, settings } = this.replica;
    const jitterMs = settings.electionTimeoutMs * settings.electionJitter * this.random.fraction();
    this.electionDeadlineMs = Math.max(context.now() + waitMs, this.leaseUntilMs) + jitterMs;
    this.armTimer(this.electionDeadlineMs - jitterMs);
  }

  private armTimer(atMs: number): void {
    if (atMs >= this.timerAtMs || this.replica.isArbiter) return;
    this.timerAtMs = atMs;
    this.replica.context.at(atMs, () => {
      if (this.timerAtMs !== atMs) return;
      this.timerAtMs = Number.POSITIVE_INFINITY;
      if (this.leader !== undefined) return;
      if (this.replica.context.now() < this.electionDeadlineMs) this.armTimer(this.electionDeadlineMs);
      else if (this.isDraining) this.resetElectionTimer(this.replica.settings.electionTimeoutMs);
      else this.campaign(true, false);
    });
  }
}
