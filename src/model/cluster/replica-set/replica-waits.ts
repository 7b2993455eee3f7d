import type { ReplicaWait } from "../../../wire/generated/codec.js";
import type { Timer } from "../../actor/actor.js";
import type { Reply } from "../keyspace/reply.js";
import type { Answer } from "../server/answer.js";
import { answerWithResult, encodeResult } from "./command-reads.js";
import type { MemberContext } from "./member-context.js";

interface Waiting {
  readonly index: number;
  readonly replicas: number;
  readonly timer: Timer;
  readonly onAnswer: (answer: Answer) => void;
}

function answerOf(reply: Reply): Answer {
  return answerWithResult(encodeResult(reply) as Uint8Array);
}

/** A leader's part in Redis's `WAIT`. A connection has one at a time in each replica set, and each has a timeout. */
export class ReplicaWaits {
  private readonly waiting = new Set<Waiting>();

  /** `holdersOf` counts the live followers whose logs reach an index. */
  constructor(
    private readonly replica: MemberContext,
    private readonly holdersOf: (index: number) => number,
  ) {}

  add({ writes, replicas, timeoutMs }: ReplicaWait, onAnswer: Waiting["onAnswer"]): void {
    const { context, state } = this.replica;
    const areInLog = writes.every(
      ({ term, index, safeIndex }) => index <= safeIndex || term === state.term || state.log.termAt(index) === term,
    );
    if (!areInLog) {
      onAnswer(answerOf(null));
      return;
    }
    const index = Math.max(0, ...writes.map((write) => write.index));
    const timer = context.at(context.now() + timeoutMs, () => this.end(waiting));
    const waiting: Waiting = { index, replicas, timer, onAnswer };
    this.waiting.add(waiting);
    this.review();
  }

  /** Call when a follower has acknowledged more of the log. */
  review(): void {
    for (const waiting of this.waiting) if (this.holdersOf(waiting.index) >= waiting.replicas) this.end(waiting);
  }

  close(refusal: Answer): void {
    for (const waiting of this.waiting) this.end(waiting, refusal);
  }

  private end(waiting: Waiting, answer = answerOf(this.holdersOf(waiting.index))): void {
    this.waiting.delete(waiting);
    waiting.timer.cancel();
    waiting.onAnswer(answer);
  }
}
