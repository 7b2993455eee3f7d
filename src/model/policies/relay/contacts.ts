import { encodePing } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { type PerServer, perServer } from "../per-server.js";
import { type ClientContext, ewma } from "../policy.js";
import type { RelaySettings } from "./options.js";

const NEVER = Number.POSITIVE_INFINITY;
/** Share of a longer round trip in the estimate. A shorter one replaces it, since delays only ever add. */
const SLOWER_WEIGHT = 0.1;
const SHUN_DOUBLINGS_MAX = 4;
const PINGS_SAVED_MAX = 3;
const STRANGER = { roundTripMs: -1, silentSinceMs: NEVER, pingAtMs: 0, failures: 0, shunnedUntilMs: 0 };

/** What news cannot tell a client: how far each server is from it, and whether that server answers it. */
export class Contacts {
  private readonly contacts: PerServer<keyof typeof STRANGER>;
  private pingsSaved = 0;

  constructor(
    private readonly options: RelaySettings,
    private readonly client: ClientContext,
  ) {
    this.contacts = perServer(client.serverCount, STRANGER);
  }

  /** 0 until it is measured, so that every server is tried. */
  roundTripMs(server: Address): number {
    return Math.max(0, this.contacts.of(server).roundTripMs);
  }

  /** How long it has owed an answer and given none. A timeout does not end that. */
  silenceMs(server: Address, nowMs: number): number {
    return Math.max(0, nowMs - this.contacts.of(server).silentSinceMs);
  }

  isShunned(server: Address, nowMs: number): boolean {
    return nowMs < this.contacts.of(server).shunnedUntilMs;
  }

  /** Whether a ping can be spent on something other than a silent server. */
  get hasPingsToSpare(): boolean {
    return this.pingsSaved === PINGS_SAVED_MAX;
  }

  onSent(server: Address, nowMs: number): void {
    const contact = this.contacts.of(server);
    contact.silentSinceMs = Math.min(contact.silentSinceMs, nowMs);
    this.pingsSaved = Math.min(PINGS_SAVED_MAX, this.pingsSaved + this.options.pings);
  }

  /** A reply, or the answer to a ping. */
  onHeard(server: Address, roundTripMs: number): void {
    const contact = this.contacts.of(server);
    const isShorter = contact.roundTripMs < 0 || roundTripMs < contact.roundTripMs;
    contact.roundTripMs = ewma(contact.roundTripMs, Math.max(0, roundTripMs), isShorter ? 1 : SLOWER_WEIGHT);
    contact.silentSinceMs = NEVER;
  }

  onServed(server: Address): void {
    this.contacts.of(server).failures = 0;
  }

  onFailure(server: Address, nowMs: number, wasRejected: boolean): void {
    const contact = this.contacts.of(server);
    if (wasRejected) contact.silentSinceMs = NEVER;
    // Requests that fail together count as one failure.
    if (nowMs < contact.shunnedUntilMs) return;
    contact.shunnedUntilMs = nowMs + this.options.recheck * 2 ** Math.min(SHUN_DOUBLINGS_MAX, contact.failures++);
  }

  /** Does nothing if the budget is spent, or the server was pinged lately. */
  ping(server: Address, nowMs: number): void {
    const contact = this.contacts.of(server);
    if (this.pingsSaved < 1 || nowMs < contact.pingAtMs) return;
    this.pingsSaved--;
    contact.pingAtMs = nowMs + this.options.recheck;
    this.client.send(server, encodePing({ sentAtMs: nowMs }));
  }
}
