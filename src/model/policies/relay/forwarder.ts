import { decodeLoadStatus, encodeLoadStatus, type Ping } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { FeedbackOf, ServerContext, ServerRead, ServerSide } from "../policy.js";
import { Backlog } from "./backlog.js";
import { type RELAY_FEEDBACK, type RelaySettings, SPARE_COPY } from "./options.js";
import { Peer } from "./peer.js";
import { ServiceMeter } from "./service-meter.js";
import { TokenBucket } from "./token-bucket.js";

const HOPS_MAX = 2;
const ASKS_AT_ONCE_MAX = 20;
/** Only this many of the oldest waiting reads are reconsidered, which bounds the work for each message. */
const RECONSIDERED_MAX = 32;
/** A long wait is known only roughly, so a peer's must be shorter by this share. Otherwise reads would go back and forth. */
const WAIT_ERROR = 0.25;
/** A hedge is dropped if it makes the queue longer than this share of the slots, since it would delay other reads. */
const HEDGE_QUEUE_MAX = 0.75;
// In multiples of the server's service time.
const REVIEW_EVERY = 0.5;
const GAIN_MIN = 0.1;
/** A server that has finished nothing for this long keeps a read, or it could never learn that it has recovered. */
const SELF_PROBE_AFTER = 20;

/** The server side of `relay`. It passes a read to another replica whenever that one is expected to finish it sooner. */
export class Forwarder implements ServerSide<typeof RELAY_FEEDBACK> {
  private readonly meter: ServiceMeter;
  private readonly asks: TokenBucket;
  /** By address. */
  private readonly peers: Peer[] = [];
  /** The peers that had a queue when they last asked, and want to hear of a free slot. */
  private readonly backedUp: Peer[] = [];
  private readonly backlog: Backlog;
  private isReviewDue = false;

  constructor(
    options: RelaySettings,
    private readonly server: ServerContext,
  ) {
    this.meter = new ServiceMeter(server.slots, options.hedges);
    this.backlog = new Backlog(server, this.meter);
    this.asks = new TokenBucket(options.gossip, ASKS_AT_ONCE_MAX);
  }

  feedback(): FeedbackOf<typeof RELAY_FEEDBACK> {
    const { recentMs, usualMs, hedgeAfterMs } = this.meter;
    return { serviceMs: recentMs, usualServiceMs: usualMs, hedgeAfterMs };
  }

  onArrive(read: ServerRead): void {
    const { server, meter } = this;
    if (read.hops === 0) this.asks.earn();
    const running = server.running();
    if (running > 0 || server.now() - meter.finishedAtMs < SELF_PROBE_AFTER * meter.recentMs)
      this.tryForward(read, running < server.slots ? 0 : this.backlog.waitMs());
  }

  onQueued(read: ServerRead): void {
    const { server } = this;
    if (read.note.includes(SPARE_COPY) && server.waiting() > HEDGE_QUEUE_MAX * server.slots) {
      read.cancelAt(server.self);
      return;
    }
    this.backlog.add(read);
    this.reviewLater();
  }

  onStart(read: ServerRead): void {
    this.backlog.onStart(read);
  }

  onServed(sojournMs: number, serviceMs: number, _expectedMs: number, sizeBytes: number): void {
    const { server, backedUp } = this;
    this.meter.add(server.now(), sojournMs, serviceMs, sizeBytes);
    if (backedUp.length === 0 || server.running() === server.slots) return;
    const longest = backedUp.reduce((most, peer) =>
      peer.inFlight - peer.slots > most.inFlight - most.slots ? peer : most,
    );
    backedUp.splice(backedUp.indexOf(longest), 1);
    this.sendStatus(longest.address, null, null);
  }

  onMessage(from: Address, bytes: Uint8Array): void {
    const status = decodeLoadStatus(bytes);
    if (status.ping !== null) this.sendStatus(from, null, status.ping);
    if (from >= this.server.serverCount) return;
    const peer = this.peerAt(from);
    peer.onStatus(status, this.server.now());
    const place = this.backedUp.indexOf(peer);
    if (peer.inFlight <= peer.slots && place >= 0) this.backedUp.splice(place, 1);
    if (peer.inFlight > peer.slots && place < 0 && status.ping !== null) this.backedUp.push(peer);
    this.review();
  }

  /** A server that rejects requests says nothing, so that peers and clients avoid it as they would a dead one. */
  private sendStatus(to: Address, ping: Ping | null, answers: Ping | null): void {
    const { server } = this;
    const inFlight = server.running() + server.waiting();
    if (!server.isRejecting())
      server.send(
        to,
        encodeLoadStatus({ ping, answers, inFlight, serviceMs: this.meter.recentMs, waitMs: this.backlog.waitMs() }),
      );
  }

  private peerAt(address: Address): Peer {
    this.peers[address] ??= new Peer(address, this.server.slotsOf(address));
    return this.peers[address];
  }

  private review(): void {
    const { backlog } = this;
    let ahead = 0;
    for (let next = backlog.queued.oldest, seen = 0; next !== null && seen < RECONSIDERED_MAX; seen++) {
      const { read, weight, newer } = next;
      if (!read.isWaiting || this.tryForward(read, backlog.waitMs(ahead))) backlog.remove(read);
      else ahead += weight;
      next = newer;
    }
  }

  /** A queue that is stuck behind a long request causes no event of its own. */
  private reviewLater(): void {
    if (this.isReviewDue || this.backlog.queued.size === 0 || this.meter.recentMs === 0) return;
    this.isReviewDue = true;
    this.server.after(REVIEW_EVERY * this.meter.recentMs, () => {
      this.isReviewDue = false;
      this.review();
      this.reviewLater();
    });
  }

  private tryForward(read: ServerRead, waitMs: number): boolean {
    const { server } = this;
    const serviceMs = this.meter.recentMs;
    if (read.hops >= HOPS_MAX || serviceMs === 0) return false;
    const nowMs = server.now();
    const weight = this.meter.sizes.weightOf(read.sizeBytes);
    const hereMs = waitMs - WAIT_ERROR * Math.max(0, waitMs - serviceMs / 2) + (weight - GAIN_MIN) * serviceMs;
    let best: Peer | undefined;
    let bestMs = hereMs;
    for (const address of read.note) {
      if (address === server.self || address === SPARE_COPY) continue;
      const peer = this.peerAt(address);
      if (peer.isWorthAsking(nowMs, hereMs, serviceMs, weight) && this.asks.tryTake()) {
        peer.onAsked(nowMs);
        this.sendStatus(address, { sentAtMs: nowMs }, null);
      }
      const thereMs = peer.expectedMs(nowMs, serviceMs, weight);
      if (!(thereMs < bestMs)) continue;
      best = peer;
      bestMs = thereMs;
    }
    if (best === undefined || !read.forwardTo(best.address)) return false;
    best.onForwarded(weight);
    return true;
  }
}
