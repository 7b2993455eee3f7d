export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Its message says all that a user needs, so no stack goes with it. */
export class ExplainedError extends Error {}

/** An actor's own code threw. The message carries the original stack, since only text crosses hosts. */
export class ActorError extends Error {
  constructor(actorName: string, cause: unknown) {
    const thrown = `${actorName} threw ${cause instanceof Error ? cause.stack : String(cause)}`;
    super(cause instanceof ExplainedError ? `In ${actorName}, ${cause.message}` : thrown, { cause });
  }
}
