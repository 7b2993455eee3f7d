import { Action, encodeMessage, type Message, type Reply, type Request, Routing } from "../../wire/generated/codec.js";

// Every field is written out here, since a spread is too slow for the path of a request.

export function packMessage(content: Partial<Omit<Message, "request" | "reply">>): Uint8Array {
  const { policy = null, peer = null, hello = null, role = null, hints = null, policyGeneration = 0 } = content;
  return encodeMessage({ request: null, reply: null, policy, peer, hello, role, hints, policyGeneration });
}

export function packRequest(request: Request): Uint8Array {
  return sealTraffic(request, null);
}

export function packReply(reply: Reply): Uint8Array {
  return sealTraffic(null, reply);
}

function sealTraffic(request: Request | null, reply: Reply | null): Uint8Array {
  const message = {
    request,
    reply,
    policy: null,
    peer: null,
    hello: null,
    role: null,
    hints: null,
    policyGeneration: 0,
  };
  return encodeMessage(message);
}

/** For requests that no application made, which fill in only what they need. */
export function requestWithDefaults(fields: Partial<Omit<Request, "assigned" | "referral" | "ticket">>): Request {
  return {
    id: fields.id ?? 0,
    incarnation: fields.incarnation ?? 0,
    action: fields.action ?? Action.GET,
    record: fields.record ?? 0,
    name: fields.name ?? null,
    value: fields.value ?? null,
    scanLength: fields.scanLength ?? 0,
    releasedAtMs: fields.releasedAtMs ?? 0,
    assigned: null,
    forwarding: null,
    routing: fields.routing ?? Routing.ANY_REPLICA,
    writeId: null,
    sizeBytes: fields.sizeBytes ?? 0,
  };
}
