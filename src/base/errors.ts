export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** An error whose message tells the user all that they need, so it is shown without a stack. */
export class ExplainedError extends Error {}

/** An actor's own code threw. The message carries the original stack, since only text crosses hosts. */
export class ActorError extends Error {
  constructor(actorName: string, cause: unknown) {
    const thrown = `${actorName} threw ${cause instanceof Error ? cause.stack : String(cause)}`;
    super(cause instanceof ExplainedError ? `In ${actorName}, ${cause.message}` : thrown, { cause });
  }
}
