import { type DataCommand, type DataCommands, onKey } from "./command.js";
import { fitsInt64, parseInteger } from "./integers.js";
import { NEVER } from "./keyspace.js";
import { type Bytes, CommandError, printable } from "./reply.js";

/** The ways to give or ask for an expiry, by the name of `SET`'s option. */
export const TIME_FORMS = {
  ex: { unitMs: 1000, isRelative: true },
  px: { unitMs: 1, isRelative: true },
  exat: { unitMs: 1000, isRelative: false },
  pxat: { unitMs: 1, isRelative: false },
};
export type TimeForm = (typeof TIME_FORMS)[keyof typeof TIME_FORMS];

const CONDITIONS = ["nx", "xx", "gt", "lt"];
const [NO_SUCH_KEY, NO_EXPIRY] = [-2, -1];

export function invalidExpiry(command: string): CommandError {
  return new CommandError(`ERR invalid expire time in '${command}' command`);
}

/** Unix time in milliseconds. It is capped where a double stops being exact, some 285,000 years from now. */
export function toUnixMs(command: string, time: bigint, { unitMs, isRelative }: TimeForm, nowMs: number): number {
  const givenMs = time * BigInt(unitMs);
  const unixMs = givenMs + BigInt(isRelative ? nowMs : 0);
  if (!fitsInt64(givenMs) || !fitsInt64(unixMs)) throw invalidExpiry(command);
  return Math.min(Number(unixMs), Number.MAX_SAFE_INTEGER);
}

function parseConditions(options: readonly Bytes[]): Set<string> {
  const unknown = options.find((option) => !CONDITIONS.includes(option.toLowerCase()));
  if (unknown !== undefined) throw new CommandError(`ERR Unsupported option ${printable(unknown)}`);
  const given = new Set(options.map((option) => option.toLowerCase()));
  if (given.has("nx") && given.size > 1)
    throw new CommandError("ERR NX and XX, GT or LT options at the same time are not compatible");
  if (given.has("gt") && given.has("lt"))
    throw new CommandError("ERR GT and LT options at the same time are not compatible");
  return given;
}

function setExpiry(command: string, form: TimeForm): DataCommand {
  return onKey(-3, "write", (transaction, [key, time, ...options]) => {
    const conditions = parseConditions(options);
    const newMs = toUnixMs(command, parseInteger(time), form, transaction.nowMs);
    const oldMs = transaction.expiryOf(key);
    const isSet = oldMs !== NEVER;
    const holds: Record<string, boolean> = {
      nx: !isSet,
      xx: isSet,
      gt: isSet && newMs > oldMs,
      lt: !isSet || newMs < oldMs,
    };
    if (transaction.find(key) === undefined || [...conditions].some((condition) => !holds[condition])) return 0;
    transaction.expireAt(key, newMs);
    return 1;
  });
}

function getExpiry({ unitMs, isRelative }: TimeForm): DataCommand {
  return onKey(2, "readonly", (transaction, [key]) => {
    const expiresAtMs = transaction.find(key)?.expiresAtMs;
    if (expiresAtMs === undefined) return NO_SUCH_KEY;
    if (expiresAtMs === NEVER) return NO_EXPIRY;
    return Math.round((expiresAtMs - (isRelative ? transaction.nowMs : 0)) / unitMs);
  });
}

export const EXPIRY_COMMANDS: DataCommands = {
  expire: setExpiry("expire", TIME_FORMS.ex),
  pexpire: setExpiry("pexpire", TIME_FORMS.px),
  expireat: setExpiry("expireat", TIME_FORMS.exat),
  pexpireat: setExpiry("pexpireat", TIME_FORMS.pxat),
  ttl: getExpiry(TIME_FORMS.ex),
  pttl: getExpiry(TIME_FORMS.px),
  expiretime: getExpiry(TIME_FORMS.exat),
  pexpiretime: getExpiry(TIME_FORMS.pxat),
  persist: onKey(2, "write", (transaction, [key]) => Number(transaction.persist(key))),
};
