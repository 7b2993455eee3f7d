/** A log that survives its actor's crash. A last record that the crash cut short is discarded. */
export interface DurableLog {
  /** The records that earlier incarnations left, oldest first. Read them before appending anything. */
  replay(): Iterable<Uint8Array>;
  append(record: Uint8Array): void;
  /** Starts a new segment for later records. */
  rotate(): void;
  /** Deletes every segment but the newest. */
  deleteOldSegments(): void;
}
