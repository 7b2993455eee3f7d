import { tailrace as wire } from "#wire";
import type { RecordStore } from "../storage/record-store.js";

export interface Answer {
  readonly status: wire.Status;
  readonly value: wire.Value.$Properties | null;
  readonly scanned: number;
}

/** Applies a request to a server's state. */
export function execute(store: RecordStore, request: wire.Request): Answer {
  const key = request.name ?? request.record;
  switch (request.action) {
    case wire.Action.PUT: {
      const { version, writer, sizeBytes, tombstone, content } = request.value as wire.Value;
      // Copied, since the decoded bytes are a view that would keep their whole batch in memory.
      store.put(key, { version, writer, sizeBytes, tombstone, content: content ? new Uint8Array(content) : null });
      return { status: wire.Status.OK, value: null, scanned: 0 };
    }
    case wire.Action.SCAN: {
      const { found, sizeBytes, version } = store.scan(request.record, request.scanLength);
      return { status: found > 0 ? wire.Status.OK : wire.Status.NOT_FOUND, value: { version, sizeBytes }, scanned: found };
    }
    default: {
      const value = store.get(key) ?? null;
      return { status: value === null || value.tombstone ? wire.Status.NOT_FOUND : wire.Status.OK, value, scanned: 0 };
    }
  }
}
