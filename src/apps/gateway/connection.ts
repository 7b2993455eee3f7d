import type { Socket } from "node:net";
import { Fifo } from "../../model/actor/fifo.js";
import { type Started, start } from "./commands.js";
import { PIPELINE_MAX, UNAUTHENTICATED_WALL_MS_MAX, UNSENT_BYTES } from "./limits.js";
import { type Bytes, encodeReply, Refusal } from "./reply.js";
import { ProtocolError, RequestParser } from "./request-parser.js";
import type { Session } from "./session.js";

const LINGER_WALL_MS = 1000;
/** What a queued write costs beyond its bytes, which matters for many tiny replies. */
const WRITE_OVERHEAD_BYTES = 128;

/** A command's place in the order of replies. */
interface Slot {
  encoded: Bytes | undefined;
  readonly keys: number;
  readonly bytes: number;
}

/** Says a last thing and closes. Input is still drained for a moment, since a reset could overtake the words. */
export function hangUp(socket: Socket, stderrTail: Bytes = ""): void {
  socket.resume();
  socket.end(stderrTail, "latin1", () => setTimeout(() => socket.destroy(), LINGER_WALL_MS).unref());
}

/** One peer: starts its commands as far as its bounds allow, and sends their replies in order. */
export class Connection {
  private readonly parser = new RequestParser();
  private readonly slots = new Fifo<Slot>();
  private openKeys = 0;
  private openBytes = 0;
  private unsentBytes = 0;
  private hasInputEnded = false;
  /** No more commands will be started. */
  private isClosing = false;
  private isAdvanceDue = false;

  constructor(
    private readonly socket: Socket,
    private readonly session: Session,
  ) {
    const deadline = setTimeout(() => session.isAuthenticated || socket.destroy(), UNAUTHENTICATED_WALL_MS_MAX);
    socket.on("close", () => clearTimeout(deadline));
    socket.on("data", (chunk: Buffer) => {
      if (this.isClosing) return;
      this.parser.push(chunk);
      this.advance();
    });
    socket.on("end", () => {
      this.hasInputEnded = true;
      this.advance();
    });
  }

  private get hasRoom(): boolean {
    const { connectionMax, connectionMin, gatewayMax } = UNSENT_BYTES;
    const unsentBytesMax = this.session.site.unsentBytes < gatewayMax ? connectionMax : connectionMin;
    return (
      this.openKeys < PIPELINE_MAX.keys && this.openBytes < PIPELINE_MAX.bytes && this.unsentBytes < unsentBytesMax
    );
  }

  private advance(): void {
    const { socket } = this;
    this.isAdvanceDue = false;
    if (!socket.writable) return;
    const wantsInput = this.startCommands();
    if (wantsInput) socket.resume();
    else socket.pause();
    this.sendReplies();
    if (this.isClosing && this.slots.size === 0) hangUp(socket);
  }

  /** True if it stopped for want of bytes. */
  private startCommands(): boolean {
    try {
      while (!this.isClosing && this.hasRoom) {
        const words = this.parser.next();
        if (words === undefined) {
          this.isClosing = this.hasInputEnded;
          return true;
        }
        this.enqueue(start(this.session, words), words);
        this.isClosing = this.session.hasQuit;
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.enqueue({ reply: new Refusal(`ERR Protocol error: ${error.message}`), keys: [] }, []);
      this.isClosing = true;
    }
    return false;
  }

  private enqueue({ reply, keys }: Started, words: readonly Bytes[]): void {
    // A later HELLO must not change how this reply is written.
    const { protocol, site } = this.session;
    const encoded = reply instanceof Promise ? undefined : encodeReply(reply, protocol);
    let bytes = encoded?.length ?? 0;
    for (const word of words) bytes += word.length;
    for (const key of keys) bytes += site.quota.valueBytesOf(key) ?? 0;
    const slot: Slot = { encoded, keys: Math.max(1, keys.length), bytes };
    this.slots.push(slot);
    this.openKeys += slot.keys;
    this.openBytes += slot.bytes;
    if (!(reply instanceof Promise)) return;
    void reply.then((value) => {
      slot.encoded = encodeReply(value, protocol);
      if (this.slots.peek() === slot) this.advance();
    });
  }

  private sendReplies(): void {
    const { site } = this.session;
    let text = "";
    for (let slot = this.slots.peek(); slot?.encoded !== undefined; slot = this.slots.peek()) {
      this.slots.shift();
      this.openKeys -= slot.keys;
      this.openBytes -= slot.bytes;
      text += slot.encoded;
    }
    if (text === "") return;
    const bytes = text.length + WRITE_OVERHEAD_BYTES;
    this.unsentBytes += bytes;
    site.unsentBytes += bytes;
    this.socket.write(text, "latin1", () => {
      this.unsentBytes -= bytes;
      site.unsentBytes -= bytes;
      this.advanceSoon();
    });
    this.advanceSoon();
  }

  /** On the event loop's next turn, so that a flood from one peer cannot keep the controller from its hosts. */
  private advanceSoon(): void {
    if (this.isAdvanceDue || !this.socket.isPaused()) return;
    this.isAdvanceDue = true;
    setImmediate(() => this.advance());
  }
}
