import {
  Action,
  encodeMessage,
  encodeMessageOfBatch,
  encodeMessageOfReply,
  encodeMessageOfRequest,
  type Message,
  type Request,
  Routing,
} from "../../wire/generated/codec.js";

// These functions list every field, because an object spread is too slow to run for each request.

export function packMessage(content: Partial<Omit<Message, "request" | "reply">>): Uint8Array {
  const { policy = null, peer = null, hello = null, role = null, hints = null, policyGeneration = 0 } = content;
  const { cancel = null, batch = null, data = null, configuration = null, policySides = 0 } = content;
  return encodeMessage({
    request: null,
    reply: null,
    policy,
    peer,
    hello,
    role,
    hints,
    policyGeneration,
    cancel,
    batch,
    data,
    configuration,
    policySides,
  });
}

export const packRequest = encodeMessageOfRequest;
export const packReply = encodeMessageOfReply;
export const packBatch = encodeMessageOfBatch;

/** Builds an internal request, such as a hint's, from only the fields that it needs. */
export function requestWithDefaults(
  fields: Partial<Omit<Request, "assigned" | "forwarding" | "writeId" | "copy" | "command">>,
): Request {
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
    epoch: fields.epoch ?? 0,
    copy: null,
    command: null,
  };
}
