import type { Reply } from "../../model/cluster/keyspace/reply.js";

/** An application's socket, as the commands that come over it see it. */
export interface Link {
  /** Counts from 1, across all the gateway's ports. */
  readonly id: number;
  /** The address at which the application reached the gateway, and so the one to give it for every other port. */
  readonly host: string;
  readonly port: number;
  readonly isClosed: boolean;
  /** The application has closed its side, and may not be waiting for replies. */
  readonly hasInputEnded: boolean;
  onClose(listener: () => void): void;
  /** Resolves once it is no longer silent, or has closed. */
  untilAudible(): Promise<void>;
  /** Closes it as a fault does, with no further reply. */
  reset(): void;
  /** Sends a message of publish and subscribe, after the replies to all earlier commands. */
  push(items: Reply[]): void;
}
