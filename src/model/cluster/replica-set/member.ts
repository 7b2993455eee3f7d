import type { Ballot, Candidacy, PeerMessage, Role } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { Random } from "../../actor/random.js";
import { Backup } from "./backup.js";
import { Primary } from "./primary.js";
import type { Seat, WriteWorker } from "./seat.js";

export interface MemberHooks {
  /** How many members must hold a write before it is acknowledged. */
  readonly writeAcks: number;
  readonly work: WriteWorker;
  onElected(role: Role): void;
}

/**
 * One member's terms and elections, by Raft's rules with a pre-vote.
 *
 * Leases rest on one promise: a member that has heard from a primary votes for nobody until an election timeout has
 * passed. A restart counts as hearing, since the member may have promised just before it died.
 */
export class Member {
  /** At most one of these three is set. */
  primary: Primary | undefined;
  backup: Backup | undefined;
  private campaign: { readonly isPreVote: boolean; readonly votes: Set<Address> } | undefined;
  private readonly random: Random;
  private promisedUntilMs = 0;
  private standAtMs = 0;
  private wakeAtMs = Number.POSITIVE_INFINITY;
  private isBehind: boolean;

  constructor(
    readonly seat: Seat,
    private readonly hooks: MemberHooks,
  ) {
    this.random = seat.context.random(`elections ${seat.shard}`);
    this.isBehind = seat.context.incarnation > 0;
  }

  get role(): Role {
    const { shard, state, context } = this.seat;
    const primary = this.primary === undefined ? (this.backup?.primary ?? null) : context.self;
    return { shard, term: state.term, primary, askedAtMs: null };
  }

  start(): void {
    const { context, members } = this.seat;
    this.promise();
    if (context.incarnation > 0) return;
    if (members[0] === context.self) this.lead(context.now());
    else this.follow(members[0] as Address);
  }

  receive(from: Address, { term, candidacy, ballot, append, chunk, progress, takeOver }: PeerMessage): void {
    const { state } = this.seat;
    if (candidacy !== null) this.onCandidacy(from, term, candidacy);
    else if (ballot !== null) this.onBallot(from, term, ballot);
    else if (term < state.term) {
      // Its term tells a deposed primary so.
      if (append !== null || chunk !== null) this.seat.send(from, {});
    } else {
      if (term > state.term) this.enterTerm(term, null);
      if (append !== null) this.follow(from).onAppend(append);
      if (chunk !== null) this.follow(from).onChunk(chunk);
      if (progress !== null) this.primary?.onProgress(from, progress);
      if (takeOver) this.stand(false, true);
      if (this.isBehind && this.backup?.isCaughtUp) this.markCaughtUp();
    }
  }

  private onCandidacy(
    candidate: Address,
    term: number,
    { isPreVote, isHandover, lastIndex, lastTerm }: Candidacy,
  ): void {
    const { context, state } = this.seat;
    const isBound = this.primary !== undefined || context.now() < this.promisedUntilMs;
    // A candidate that is behind in its term would otherwise go on asking for one that is taken.
    if (term < state.term + Number(isPreVote)) this.seat.send(candidate, {});
    if (term < state.term + Number(isPreVote) || (isBound && !isHandover)) return;
    if (!isPreVote && term > state.term) this.enterTerm(term, null);
    const { log } = state;
    if (lastTerm < log.lastTerm || (lastTerm === log.lastTerm && lastIndex < log.lastIndex)) return;
    if (!isPreVote) {
      if ((state.votedFor ?? candidate) !== candidate) return;
      state.vote(term, candidate);
    }
    // It gets time to win before this member stands against it.
    this.standAfter(isPreVote ? this.seat.settings.heartbeatMs : this.seat.settings.electionTimeoutMs);
    this.seat.send(candidate, { term, ballot: { isPreVote } });
  }

  private onBallot(voter: Address, term: number, { isPreVote }: Ballot): void {
    const { campaign, seat } = this;
    if (campaign?.isPreVote !== isPreVote || term !== seat.state.term + Number(isPreVote)) return;
    if (campaign.votes.add(voter).size < seat.majority) return;
    if (isPreVote) this.stand(false, false);
    else this.lead(Number.NEGATIVE_INFINITY);
  }

  private stand(isPreVote: boolean, isHandover: boolean): void {
    const { context, state, settings, peers } = this.seat;
    const term = state.term + 1;
    if (isPreVote) this.leaveRole();
    else this.enterTerm(term, context.self);
    this.campaign = { isPreVote, votes: new Set() };
    // A pre-vote disturbs nobody, so it is soon tried again.
    this.standAfter(isPreVote ? settings.heartbeatMs : settings.electionTimeoutMs);
    const candidacy = { isPreVote, isHandover, lastIndex: state.log.lastIndex, lastTerm: state.log.lastTerm };
    for (const peer of peers) this.seat.send(peer, { term, candidacy });
    this.onBallot(context.self, term, { isPreVote });
  }

  /** `promisedAtMs` is when the others are known to have promised. */
  private lead(promisedAtMs: number): void {
    this.leaveRole();
    this.isBehind = false;
    this.primary = new Primary(this.seat, this.hooks.writeAcks, promisedAtMs, () => this.leaveRole());
    if (this.seat.state.term === 1) return;
    this.seat.notify("election");
    this.primary.openTerm();
    this.hooks.onElected(this.role);
  }

  private follow(primary: Address): Backup {
    if (this.backup === undefined) {
      this.leaveRole();
      this.backup = new Backup(this.seat, primary, this.hooks.work);
    }
    this.promise();
    return this.backup;
  }

  private enterTerm(term: number, vote: Address | null): void {
    this.leaveRole();
    this.seat.state.vote(term, vote);
  }

  private leaveRole(): void {
    const { primary } = this;
    this.backup?.close();
    this.primary = undefined;
    this.backup = undefined;
    this.campaign = undefined;
    if (primary === undefined) return;
    this.seat.notify("demotion");
    this.standAfter(this.seat.settings.electionTimeoutMs);
    primary.close(this.role);
  }

  private markCaughtUp(): void {
    this.isBehind = false;
    this.seat.notify("caughtUp");
  }

  private promise(): void {
    const { electionTimeoutMs } = this.seat.settings;
    this.promisedUntilMs = this.seat.context.now() + electionTimeoutMs;
    this.standAfter(electionTimeoutMs);
  }

  /** The deadline moves with every message from a primary, so one timer chases it instead of being set each time. */
  private standAfter(waitMs: number): void {
    const { context, settings } = this.seat;
    const jitterMs = settings.electionTimeoutMs * settings.electionJitter * this.random.fraction();
    this.standAtMs = Math.max(context.now() + waitMs, this.promisedUntilMs) + jitterMs;
    this.wakeBy(this.standAtMs - jitterMs);
  }

  private wakeBy(atMs: number): void {
    if (atMs >= this.wakeAtMs) return;
    this.wakeAtMs = atMs;
    this.seat.context.at(atMs, () => {
      if (this.wakeAtMs !== atMs) return;
      this.wakeAtMs = Number.POSITIVE_INFINITY;
      if (this.primary !== undefined) return;
      if (this.seat.context.now() >= this.standAtMs) this.stand(true, false);
      else this.wakeBy(this.standAtMs);
    });
  }
}
