/** Records that outlive their actor. A crash may cut the last one short, and it is then as if never appended. */
export interface DurableLog {
  /** What earlier lives appended and did not drop, oldest first. It must be read before anything is appended. */
  replay(): Iterable<Uint8Array>;
  append(record: Uint8Array): void;
  /** Later records go to a new segment. */
  rotate(): void;
  /** Deletes every segment but the newest. */
  deleteOldSegments(): void;
}
