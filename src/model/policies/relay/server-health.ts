import { encodePing } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { type PerServer, perServer } from "../per-server.js";
import { type ClientContext, ewma } from "../policy.js";
import type { RelaySettings } from "./options.js";

const NEVER = Number.POSITIVE_INFINITY;
/** The weight of a longer round trip in the estimate. A shorter one replaces it, because noise only adds delay. */
const SLOWER_WEIGHT = 0.1;
const EJECTION_DOUBLINGS_MAX = 4;
const PING_TOKENS_MAX = 3;
const INITIAL_STATE = { roundTripMs: -1, silentSinceMs: NEVER, pingAtMs: 0, failures: 0, ejectedUntilMs: 0 };

/** What gossip cannot tell a client: its round-trip time to each server, and whether that server answers it. */
export class ServerHealth {
  private readonly states: PerServer<keyof typeof INITIAL_STATE>;
  private pingTokens = 0;

  constructor(
    private readonly options: RelaySettings,
    private readonly client: ClientContext,
  ) {
    this.states = perServer(client.serverCount, INITIAL_STATE);
  }

  /** 0 until measured, so that every server gets tried. */
  roundTripMs(server: Address): number {
    return Math.max(0, this.states.of(server).roundTripMs);
  }

  /** How long the client has waited without hearing from the server. A timeout does not reset this. */
  silenceMs(server: Address, nowMs: number): number {
    return Math.max(0, nowMs - this.states.of(server).silentSinceMs);
  }

  isEjected(server: Address, nowMs: number): boolean {
    return nowMs < this.states.of(server).ejectedUntilMs;
  }

  /** True when the ping budget is full, so that a ping can go to a server that is only distant and not silent. */
  get hasPingsToSpare(): boolean {
    return this.pingTokens === PING_TOKENS_MAX;
  }

  onSent(server: Address, nowMs: number): void {
    const state = this.states.of(server);
    state.silentSinceMs = Math.min(state.silentSinceMs, nowMs);
    this.pingTokens = Math.min(PING_TOKENS_MAX, this.pingTokens + this.options.pings);
  }

  /** Call for a reply, and for the answer to a ping. */
  onHeard(server: Address, roundTripMs: number): void {
    const state = this.states.of(server);
    const isShorter = state.roundTripMs < 0 || roundTripMs < state.roundTripMs;
    state.roundTripMs = ewma(state.roundTripMs, Math.max(0, roundTripMs), isShorter ? 1 : SLOWER_WEIGHT);
    state.silentSinceMs = NEVER;
  }

  onServed(server: Address): void {
    this.states.of(server).failures = 0;
  }

  onFailure(server: Address, nowMs: number, wasRejected: boolean): void {
    const state = this.states.of(server);
    if (wasRejected) state.silentSinceMs = NEVER;
    // Requests that fail together count as one failure.
    if (nowMs < state.ejectedUntilMs) return;
    state.ejectedUntilMs = nowMs + this.options.recheck * 2 ** Math.min(EJECTION_DOUBLINGS_MAX, state.failures++);
  }

  /** Does nothing if the ping budget is spent, or if the server was pinged within `recheck`. */
  ping(server: Address, nowMs: number): void {
    const state = this.states.of(server);
    if (this.pingTokens < 1 || nowMs < state.pingAtMs) return;
    this.pingTokens--;
    state.pingAtMs = nowMs + this.options.recheck;
    this.client.send(server, encodePing({ sentAtMs: nowMs }));
  }
}
