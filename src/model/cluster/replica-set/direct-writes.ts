import { type Request, Status, type WriteId } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { Completions } from "../keyspace/completions.js";
import { type Answer, REFUSED, REJECTED } from "../server/answer.js";
import { answerWithResult } from "./command-reads.js";
import type { Leader } from "./leader.js";

const INTERRUPTED: Answer = { ...REFUSED, status: Status.INTERRUPTED };
const NO_RESULT = new Uint8Array(0);

/**
 * The writes that come to a server's own port. An application that is told that its write was refused sends it to another
 * server as a new one. So a write that arrives twice must get its first answer again, even after this server is deposed.
 */
export class DirectWrites {
  private readonly taken = new Completions();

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
