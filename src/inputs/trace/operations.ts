import type { TraceKind, TraceOptions } from "./trace.js";

/** The operations of memcached, CacheLib and block traces. The codes are SCSI's, for commands of 6, 10, 12 and 16 bytes. */
const USUAL: Readonly<Record<TraceKind, { names: string; scsiCodes: string }>> = {
  read: { names: "get gets get_lease gat gats read r", scsiCodes: "08 28 a8 88" },
  write: {
    names: "set set_lease add replace cas append prepend incr decr put write w update insert",
    scsiCodes: "0a 2a aa 8a",
  },
  delete: { names: "delete del remove", scsiCodes: "" },
};

/** Looks an operation up by its name, in any case. */
export function kindFinder(extra: TraceOptions["operations"] = {}): (name: string) => TraceKind | undefined {
  const kinds = new Map<string, TraceKind>();
  for (const [kind, { names, scsiCodes }] of Object.entries(USUAL)) {
    const codes = scsiCodes.match(/\w+/g)?.flatMap((code) => [code, `0x${code}`]) ?? [];
    for (const name of [...names.split(" "), ...codes]) kinds.set(name, kind as TraceKind);
  }
  for (const [name, kind] of Object.entries(extra)) kinds.set(name.toLowerCase(), kind);
  // The user's own spellings go last, so that two which differ only in case can have different kinds.
  for (const [name, kind] of Object.entries(extra)) kinds.set(name, kind);
  return (name) => kinds.get(name) ?? kinds.get(name.trim().toLowerCase());
}
