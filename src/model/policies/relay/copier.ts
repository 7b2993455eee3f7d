import type { Address, Timer } from "../../actor/actor.js";
import { type Entry, IdTable } from "../../actor/id-table.js";
import type { ClientContext, Read } from "../policy.js";
import { sortedBy } from "../sorted-by.js";
import type { Estimates } from "./estimates.js";
import { packNote } from "./exchange.js";
import type { ServerHealth } from "./server-health.js";
import type { Timing } from "./timing.js";
import { TokenBucket } from "./token-bucket.js";

/** Ties and queues can cancel many copies within moments, so some are kept for when the one that started is lost. */
const COPIES_MAX = { late: 8, lost: 12 };
/** After this many copies, the wait for each doubles. */
const PROMPT_COPIES = 4;
const READS_SAVED = 200;
/** Time must advance between two looks at a read, even if service and network take none. */
const RECHECK_MS_MIN = 0.001;
/** A copy counts as lost once it is overdue, and has also had this many times the mean wait. */
const LOST_AFTER_WAITS = 4;
/** A hedge that is sent later than this share of the time at which a read is overdue is not dropped for a queue. */
const EARLY_HEDGE = 0.6;

interface Copy {
  server: Address;
  readonly sentAtMs: number;
  hasStarted: boolean;
}

/** A read that has not been answered. */
class OpenRead implements Entry<OpenRead> {
  id = 0;
  older: OpenRead | null = null;
  newer: OpenRead | null = null;
  /** Those that have not been cancelled, oldest first. */
  copies: Copy[] = [];
  sent = 0;
  /** Its work as a multiple of the mean, and when that work is overdue. Both come from the first start notice. */
  weight = 1;
  overdueAtMs = Number.POSITIVE_INFINITY;
  timer: Timer | undefined;

  constructor(
    readonly read: Read,
    readonly timing: Timing,
    readonly begunAtMs: number,
    readonly mayBeForwarded: boolean,
  ) {}

  isAt(server: Address): boolean {
    return this.copies.some((copy) => copy.server === server);
  }
}

/** Sends a read to another replica whenever it has been too long without a start or an answer. */
export class Copier {
  private readonly open = new IdTable<OpenRead>();
  private readonly budget = new TokenBucket(READS_SAVED);
  private latest: OpenRead | undefined;

  constructor(
    private readonly client: ClientContext,
    private readonly estimates: Estimates,
    private readonly health: ServerHealth,
    private readonly scoreOf: (server: Address, read: Read) => number,
  ) {}

  onRead(read: Read, server: Address, timing: Timing): void {
    const nowMs = this.client.now();
    // Two reads of a quorum would be forwarded to the same spare replica, and a batch would hold back news of a forward.
    const isFirstOfQuorum = read.key !== this.latest?.read.key || this.latest.begunAtMs < nowMs;
    const open = new OpenRead(read, timing, nowMs, isFirstOfQuorum && !read.isBatched);
    this.open.add(open);
    this.latest = open;
    this.budget.earn(timing.copiesPerRead);
    read.state = open;
    read.note = this.noteFor(open, server, false);
    this.onSent(open, server);
  }

  onStart(number: number, server: Address, weight: number): void {
    const open = this.open.find(number - 1);
    const copy = open?.copies.findLast((one) => one.server === server);
    if (open === undefined || copy === undefined) return;
    const { mean } = this.estimates;
    copy.hasStarted = true;
    if (open.overdueAtMs === Number.POSITIVE_INFINITY) {
      open.weight = weight;
      open.overdueAtMs = this.client.now() + weight * mean.overdueMs;
      // A copy cancels the earlier ones itself, but knows nothing of later ones.
      if (open.timing.announcesAll)
        for (const later of open.copies.slice(open.copies.indexOf(copy) + 1)) open.read.cancel(later.server);
    }
    // A reply with a large value takes longer to arrive than its notice did.
    const transferMs = Math.max(0, copy.sentAtMs + this.estimates.roundTripMs(server) - this.client.now());
    this.checkAfter(open, transferMs + weight * open.timing.hedgeAfterMs + mean.missMs);
  }

  onForwarded({ state: open }: Read, from: Address, to: Address): void {
    const copy = open instanceof OpenRead && open.copies.find((one) => one.server === from && !one.hasStarted);
    if (!copy) return;
    copy.server = to;
    this.estimates.addOpen(from, -1);
    this.estimates.addOpen(to, 1);
    if (open.copies.length === 1) this.checkAfter(open, this.estimates.roundTripMs(to) / 2 + open.timing.patienceMs);
  }

  onCancelled({ state: open }: Read, server: Address): void {
    const copy = open instanceof OpenRead && open.copies.find((one) => one.server === server && !one.hasStarted);
    if (!copy) return;
    open.copies.splice(open.copies.indexOf(copy), 1);
    this.estimates.addOpen(server, -1);
  }

  onDone(read: Read): void {
    const { state: open } = read;
    read.cancel();
    if (!(open instanceof OpenRead) || this.open.find(open.id) !== open) return;
    this.open.remove(open.id);
    open.timer?.cancel();
    for (const { server } of open.copies.splice(0)) this.estimates.addOpen(server, -1);
  }

  private noteFor(open: OpenRead, server: Address, isHedge: boolean): number[] {
    const { health } = this;
    const { read, timing, copies } = open;
    const { announcesAll, hedgeAfterMs, silentAfterMs } = timing;
    const areWaiting = announcesAll && !copies.some(({ hasStarted }) => hasStarted);
    // A replica that a server can reach may be cut off from this client.
    const isPeer = (other: Address): boolean =>
      other !== server && !open.isAt(other) && !health.isEjected(other) && health.silenceMs(other) <= silentAfterMs;
    return packNote({
      read: open.id + 1,
      patienceMs: announcesAll ? 0 : timing.patienceMs,
      hedgeAfterMs,
      isHedge,
      isAway: server !== read.replicas[0],
      tiedTo: areWaiting ? copies.map((copy) => copy.server) : [],
      peers: open.mayBeForwarded ? read.replicas.filter(isPeer) : [],
    });
  }

  private onSent(open: OpenRead, server: Address): void {
    open.copies.push({ server, sentAtMs: this.client.now(), hasStarted: false });
    this.estimates.addOpen(server, 1);
    const doublings = Math.max(0, ++open.sent - PROMPT_COPIES);
    this.checkAfter(open, (this.estimates.roundTripMs(server) + open.timing.patienceMs) * 2 ** doublings);
  }

  private checkAfter(open: OpenRead, delayMs: number): void {
    open.timer?.cancel();
    open.timer = this.client.after(delayMs, () => (open.read.isDone ? this.onDone(open.read) : this.onLate(open)));
  }

  private onLate(open: OpenRead): void {
    const { copies, timing, begunAtMs } = open;
    const { mean } = this.estimates;
    const nowMs = this.client.now();
    const overdueMs = mean.roundTripMs + timing.queueMs + open.weight * mean.overdueMs;
    for (const { server, sentAtMs, hasStarted } of copies)
      if ((timing.announcesAll && !hasStarted) || nowMs - sentAtMs > overdueMs) this.health.onLate(server, sentAtMs);
    const isInService = timing.announcesAll
      ? nowMs < open.overdueAtMs && copies.some(({ hasStarted }) => hasStarted)
      : nowMs - begunAtMs < overdueMs;
    const lostAfterMs = overdueMs + LOST_AFTER_WAITS * mean.busyShare * mean.waitMs;
    const isLost = copies.every(({ sentAtMs }) => nowMs - sentAtMs > lostAfterMs);
    if (this.tryCopy(open, isInService && timing.hedgeAfterMs < EARLY_HEDGE * mean.overdueMs, isLost)) return;
    this.checkAfter(open, Math.max(RECHECK_MS_MIN, timing.hedgeAfterMs, (nowMs - begunAtMs) / 2));
  }

  /** A server that holds a copy gets another only if the read seems lost, and no other replica can take it. */
  private tryCopy(open: OpenRead, isHedge: boolean, isLost: boolean): boolean {
    const { read } = open;
    if (open.sent >= (isLost ? COPIES_MAX.lost : COPIES_MAX.late) || this.budget.isEmpty) return false;
    const usable = read.replicas.filter((server) => !this.health.isEjected(server));
    const bestFirst = sortedBy(usable, (server) => this.scoreOf(server, read));
    const holders = isLost ? bestFirst.filter((server) => open.isAt(server)) : [];
    for (const server of [...bestFirst.filter((other) => !open.isAt(other)), ...holders]) {
      read.note = this.noteFor(open, server, isHedge);
      if (!read.resendTo(server)) continue;
      this.budget.take();
      this.onSent(open, server);
      return true;
    }
    return false;
  }
}
