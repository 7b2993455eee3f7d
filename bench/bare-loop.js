import { Random } from "../dist/model/actor/random.js";
import { packReply, packRequest, requestWithDefaults } from "../dist/model/cluster/messages.js";
import { monotonicMs } from "../dist/runtime/clock.js";
import { EventQueue } from "../dist/runtime/event-queue.js";
import { decodeMessage } from "../dist/wire/generated/codec.js";

/** A read is an arrival, a request, the end of its service and a reply. */
export const EVENTS_PER_REQUEST = 4;
const CLIENTS = 150;
const ARRIVALS_PER_MS = 70;
const DELAY_MS = 0.25;
const SERVICE_MS = 2;
const REQUESTS = 3_000_000;

/**
 * Requests a second with no model at all: the four events of a read go through a host's event queue, each reads the clock,
 * and both messages are encoded and decoded. It never waits. No runtime can be faster on one core.
 */
export function bareLoopRate() {
  const queue = new EventQueue();
  const random = new Random(1);
  let [nowMs, answered] = [0, 0];
  const send = (bytes) => queue.addPacket(0, 0, nowMs, nowMs + DELAY_MS, bytes);
  const arrive = () => {
    send(packRequest(requestWithDefaults({ id: answered, record: random.below(1e7), releasedAtMs: nowMs })));
    queue.addTimer(0, nowMs + (random.exponential() * CLIENTS) / ARRIVALS_PER_MS, arrive);
  };
  const receive = ({ request }) => {
    if (request === null) answered++;
    else queue.addTimer(0, nowMs + random.exponential() * SERVICE_MS, () => send(replyTo(request, nowMs)));
  };
  for (let client = 0; client < CLIENTS; client++) arrive();
  const startWallMs = monotonicMs();
  let wallMs = startWallMs;
  while (answered < REQUESTS) {
    wallMs = monotonicMs();
    const event = queue.takeNext();
    nowMs = event.dueAtMs;
    if (event.callback !== null) event.callback();
    else {
      receive(decodeMessage(event.payload));
      queue.recycle(event);
    }
  }
  return (1000 * REQUESTS) / (wallMs - startWallMs);
}

function replyTo({ id, releasedAtMs }, nowMs) {
  const ms = nowMs - releasedAtMs;
  return packReply({
    id,
    incarnation: 0,
    status: 0,
    value: { version: 0, writer: 0, sizeBytes: 1000, tombstone: false, content: null },
    scanned: 0,
    feedback: {
      waiting: 1,
      serviceMs: ms,
      sojournMs: ms,
      arrivalsPerMs: ms,
      completionsPerMs: ms,
      diskMs: 0,
      replicationMs: 0,
      stall: null,
      syncMs: 0,
      coordinated: null,
    },
    policyFeedback: null,
    heldMs: 0,
    role: null,
    forwardedTo: 0,
  });
}
