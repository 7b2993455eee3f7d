import type { Address } from "../model/actor/actor.js";
import {
  type CompletedRequest,
  NO_SERVER,
  type Outcome,
  type Refusal,
  type TracedAttempt,
} from "../model/actor/metrics.js";
import { hashNumber } from "../model/actor/random.js";
import type { AttemptTrace, RequestTrace, RequestTraces } from "./result-schema.js";
import { LATENCY_PARTS, partsOf } from "./tail.js";

/** Actors are still numbers here. `priority` is a hash of the request, and the sample is the requests with the highest. */
interface SentRequestTrace extends Omit<RequestTrace, "client" | "attempts"> {
  readonly id: number;
  readonly priority: number;
  readonly client: Address;
  readonly attempts: Array<
    Omit<AttemptTrace, "server" | "via" | "choice"> & {
      server: Address;
      via: readonly Address[];
      choice: readonly (number | null)[] | null;
    }
  >;
}

/** A retry storm can give one request hundreds. The first and the last of them are kept. */
const ATTEMPTS_MAX = 40;

/** The `count` items with the highest keys. */
class TopList<Item> {
  /** An item must be above this to get in. */
  floor: number;
  private readonly entries: Array<{ readonly key: number; readonly item: Item }> = [];

  constructor(private readonly count: number) {
    this.floor = count === 0 ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
  }

  get items(): Item[] {
    return this.entries.map(({ item }) => item);
  }

  offer(key: number, item: Item): void {
    const { entries, count } = this;
    if (key <= this.floor) return;
    entries.splice(entries.findLastIndex((entry) => entry.key >= key) + 1, 0, { key, item });
    if (entries.length > count) entries.pop();
    this.floor = entries[count - 1]?.key ?? this.floor;
  }
}

interface Kept {
  readonly head: Omit<SentRequestTrace, "attempts" | "partsMs">;
  readonly partsMs: readonly number[];
  /** One for each time that the request started, which it does again if its range moves. */
  readonly lastAttempts: ReadonlyArray<TracedAttempt | null>;
  /** It was sent with no attempt still open, so it will not change. */
  isFinal: boolean;
}

/** To the tenth of a microsecond. Adding 0 turns -0 into 0. */
const rounded = (ms: number): number => Math.round(ms * 1e4) / 1e4 + 0;

function oldestFirst<Link extends { readonly previous: Link | null }>(last: Link | null): Link[] {
  const links: Link[] = [];
  for (let link = last; link !== null; link = link.previous) links.push(link);
  return links.reverse();
}

/** The coordinator sends one attempt on after a server refuses it. A trace has an attempt for each server. */
function describeAttempt(attempt: TracedAttempt, startMs: number, followsMove: boolean): SentRequestTrace["attempts"] {
  const { server, outcome, feedback, previous, choice, lastRefusal } = attempt;
  const since = (atMs: number): number | null => (Number.isNaN(atMs) ? null : rounded(atMs - startMs));
  const isWrite = attempt.value !== null;
  const followsFailure =
    previous !== null && previous.closedAtMs <= attempt.begunAtMs && previous.outcome !== "answered";
  const stallMs = feedback?.stall ? feedback.stall.beforeMs + feedback.stall.duringMs : 0;
  const workMs = feedback ? feedback.serviceMs + feedback.replicationMs + feedback.syncMs : 0;
  const firstKind = attempt.isCopy ? "hedge" : followsFailure ? "retry" : isWrite ? "write" : "read";
  const beginning = (
    after: Refusal | null,
    wasUnrouted: boolean,
  ): Pick<AttemptTrace, "kind" | "begunMs" | "wasUnrouted"> => ({
    kind: after !== null || followsMove ? "redirect" : firstKind,
    begunMs: since(after?.refusedAtMs ?? attempt.begunAtMs) as number,
    ...(wasUnrouted && { wasUnrouted }),
  });
  const refused = oldestFirst(lastRefusal).map((refusal) => ({
    ...{ server: refusal.server, via: [], ...beginning(refusal.previous, refusal.wasUnrouted) },
    ...{ sentMs: since(refusal.sentAtMs), cancelMs: null, endMs: since(refusal.refusedAtMs) },
    ...{ outcome: "refused" as const, serverMs: null, choice: null },
  }));
  const last = {
    server,
    via: attempt.via,
    ...beginning(lastRefusal, attempt.wasUnrouted),
    sentMs: server === NO_SERVER ? null : since(attempt.sentAtMs),
    cancelMs: since(attempt.cancelledAtMs),
    endMs: since(attempt.closedAtMs),
    outcome,
    serverMs: feedback && {
      stall: rounded(stallMs),
      queue: rounded(Math.max(0, feedback.sojournMs - workMs - (feedback.stall?.duringMs ?? 0))),
      disk: rounded(feedback.diskMs),
      service: rounded(feedback.serviceMs - feedback.diskMs),
      sync: rounded(feedback.syncMs),
      replication: rounded(feedback.replicationMs),
    },
    choice,
  };
  return [...refused, last];
}

/** Keeps one host's slowest requests and a uniform sample. It draws no random number, so it cannot change a run. */
export class RequestTraceRecorder {
  private readonly slowest: TopList<Kept>;
  private readonly sample: TopList<Kept>;
  private completed = 0;

  constructor(count: number) {
    this.slowest = new TopList(count);
    this.sample = new TopList(count);
  }

  record(client: Address, request: CompletedRequest, outcome: Outcome, latencyMs: number): void {
    const { kind, key, startMs } = request;
    const priority = hashNumber(hashNumber(client, ++this.completed), Math.floor(1000 * startMs));
    if (latencyMs <= this.slowest.floor && priority <= this.sample.floor) return;
    const head = {
      id: this.completed,
      priority,
      client,
      operation: kind,
      key: String(key),
      startMs,
      latencyMs,
      outcome,
    };
    const lastAttempts = [...(request.attemptsBeforeMoves ?? []), request.lastAttempt];
    const kept = { head, partsMs: partsOf(request), lastAttempts, isFinal: false };
    this.slowest.offer(latencyMs, kept);
    this.sample.offer(priority, kept);
  }

  /** The traces that are new or may have changed, as JSON. A losing copy can end long after its request. */
  take(): string[] {
    const changed = [...new Set([...this.slowest.items, ...this.sample.items])].filter(({ isFinal }) => !isFinal);
    return changed.map((kept) => {
      const { head, partsMs, lastAttempts } = kept;
      const all = lastAttempts.flatMap((last, moves) =>
        oldestFirst(last).flatMap((attempt) =>
          describeAttempt(attempt, head.startMs, moves > 0 && attempt.previous === null),
        ),
      );
      kept.isFinal = all.every(({ outcome }) => outcome !== "open");
      all.splice(ATTEMPTS_MAX / 2, all.length - ATTEMPTS_MAX);
      return JSON.stringify({
        ...head,
        partsMs: Object.fromEntries(LATENCY_PARTS.map((part, index) => [part, rounded(partsMs[index] as number)])),
        attempts: all,
      });
    });
  }
}

export class MergedRequestTraces {
  private kept = new Map<string, SentRequestTrace>();

  constructor(private readonly count: number) {}

  add(texts: readonly string[]): void {
    if (texts.length === 0) return;
    const idOf = ({ client, id, startMs }: SentRequestTrace): string => `${client} ${id} ${startMs}`;
    for (const trace of texts.map((text) => JSON.parse(text) as SentRequestTrace)) this.kept.set(idOf(trace), trace);
    this.kept = new Map(
      [...this.highest("latencyMs"), ...this.highest("priority")].map((trace) => [idOf(trace), trace]),
    );
  }

  figures(nameOf: (actor: Address) => string): RequestTraces {
    const named = ({
      id: _id,
      priority: _priority,
      client,
      startMs,
      latencyMs,
      attempts,
      ...rest
    }: SentRequestTrace): RequestTrace => ({
      ...{ client: nameOf(client), startMs: rounded(startMs), latencyMs: rounded(latencyMs) },
      ...rest,
      attempts: attempts.map(({ server, via, choice, ...attempt }) => ({
        server: server === NO_SERVER ? null : nameOf(server),
        ...(via.length > 0 && { via: via.map(nameOf) }),
        ...attempt,
        choice: Array.from({ length: (choice?.length ?? 0) / 3 }, (_, index) => {
          const [replica, score = null, ageMs = null] = choice?.slice(3 * index) ?? [];
          return {
            server: nameOf(replica as Address),
            score: score && Number(score.toPrecision(4)),
            feedbackAgeMs: ageMs && rounded(ageMs),
          };
        }),
      })),
    });
    const sample = this.highest("priority").sort((first, second) => first.startMs - second.startMs);
    return { slowest: this.highest("latencyMs").map(named), sample: sample.map(named) };
  }

  private highest(field: "latencyMs" | "priority"): SentRequestTrace[] {
    return [...this.kept.values()]
      .sort((first, second) => second[field] - first[field] || first.startMs - second.startMs)
      .slice(0, this.count);
  }
}
