import { type Request, Routing, Status, type WriteId } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { writeNameOf } from "../control.js";
import { Completions } from "../keyspace/completions.js";
import type { ServerRequest } from "../protocol/replica-side.js";
import { type Answer, REFUSED, REJECTED } from "../server/answer.js";
import { answerWithResult } from "./command-reads.js";
import type { Leader } from "./leader.js";
import { SERIALS_REMEMBERED } from "./sessions.js";

const INTERRUPTED: Answer = { ...REFUSED, status: Status.INTERRUPTED };
const NO_ATTEMPT = Number.MAX_SAFE_INTEGER;
const NO_RESULT = new Uint8Array(0);

/** Only the commands that came to a server's own port are numbered without being routed to the primary. */
export function isDirect({ routing, writeId }: Request): boolean {
  return routing === Routing.ANY_REPLICA && writeId !== null;
}

/** The commands that come to a server's own port. Each may arrive several times, and must count once, as it does over TCP. */
export class DirectCommands {
  private readonly taken = new Completions();
  /** Oldest first. Some have since been answered. */
  private readonly admitted = new Map<string, ServerRequest>();

  /**
   * A command that is sent again while it still waits here must not take a second slot, or a slow server would collapse.
   * The two swap ids, so the answer goes to the attempt that is still open, and the refusal to the one that timed out.
   */
  admits(served: ServerRequest): boolean {
    const { admitted } = this;
    const { client, message } = served;
    const name = writeNameOf(client, message.incarnation, message.writeId as WriteId);
    const waiting = admitted.get(name);
    if (waiting !== undefined && !waiting.isAnswered) {
      const ids = [waiting.message.id, message.id];
      Object.assign(waiting.message, { id: Math.max(...ids) });
      // The network may repeat one attempt, whose id must then not be refused.
      Object.assign(message, { id: ids[0] === ids[1] ? NO_ATTEMPT : Math.min(...ids) });
      return false;
    }
    for (const [oldName, old] of admitted) {
      if (!old.isAnswered && admitted.size < SERIALS_REMEMBERED) break;
      admitted.delete(oldName);
    }
    admitted.set(name, served);
    return true;
  }

  /**
   * An application that is told that its write was refused sends it to another server as a new one. So a write that
   * arrives twice must get its first answer again, even after this server is deposed.
   */
  write(
    client: Address,
    request: Request,
    { leader, isDown }: { readonly leader: Leader | undefined; readonly isDown: boolean },
    onAnswer: (answer: Answer) => void,
  ): void {
    const { incarnation } = request;
    const writeId = request.writeId as WriteId;
    const earlier = this.taken.find(client, incarnation, writeId.serial);
    if (earlier === "expired") onAnswer(INTERRUPTED);
    else if (earlier !== "new" && earlier.result !== NO_RESULT) onAnswer(answerWithResult(earlier.result));
    else if (leader === undefined) onAnswer(earlier === "new" ? REFUSED : INTERRUPTED);
    else if (isDown && earlier === "new") onAnswer(REJECTED);
    else {
      const completion = { client, incarnation, ...writeId, result: NO_RESULT };
      this.taken.add(completion);
      leader.write(client, request, (answer) => {
        // The result is copied, since encoded bytes are a view that would keep their whole slab in memory.
        if (answer.value?.content) completion.result = new Uint8Array(answer.value.content);
        onAnswer(answer);
      });
    }
  }
}
