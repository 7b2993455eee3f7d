export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** An actor's own code threw. The message carries the original stack, since only text crosses hosts. */
export class ActorError extends Error {
  constructor(actorName: string, cause: unknown) {
    super(`${actorName} threw ${cause instanceof Error ? cause.stack : String(cause)}`, { cause });
  }
}
