import type { Socket } from "node:net";
import { Fifo } from "../../model/actor/fifo.js";
import { type Bytes, ErrorReply } from "../../model/cluster/keyspace/reply.js";
import { type StartedCommand, startCommand } from "./commands.js";
import { encodeReply } from "./encode-reply.js";
import { PIPELINE_MAX, UNAUTHENTICATED_WALL_MS_MAX, UNSENT_BYTES } from "./limits.js";
import { ProtocolError, RequestParser } from "./request-parser.js";
import type { Session } from "./session.js";

const LINGER_WALL_MS = 1000;
/** The memory that a queued socket write takes beyond its payload. It dominates when replies are tiny. */
const WRITE_OVERHEAD_BYTES = 128;

/** A command whose reply has not been sent. `encoded` is undefined until the reply is ready. */
interface PendingReply {
  encoded: Bytes | undefined;
  readonly keys: number;
  readonly bytes: number;
}

/** Sends a last reply and closes. Input is drained for a while, since unread input causes a reset that loses the reply. */
export function closeAfterReply(socket: Socket, lastReply: Bytes = ""): void {
  socket.resume();
  socket.end(lastReply, "latin1", () => setTimeout(() => socket.destroy(), LINGER_WALL_MS).unref());
}

/** One Redis connection. It starts pipelined commands while its limits allow, and sends their replies in order. */
export class Connection {
  private readonly parser = new RequestParser();
  private readonly pending = new Fifo<PendingReply>();
  private pendingKeys = 0;
  private pendingBytes = 0;
  private unsentBytes = 0;
  private hasInputEnded = false;
  /** No more commands will be started. */
  private isClosing = false;
  private isAdvanceScheduled = false;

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
    const unsentBytesMax = this.session.server.unsentBytes < gatewayMax ? connectionMax : connectionMin;
    const isPipelineFull = this.pendingKeys >= PIPELINE_MAX.keys || this.pendingBytes >= PIPELINE_MAX.bytes;
    return !isPipelineFull && this.unsentBytes < unsentBytesMax;
  }

  private advance(): void {
    const { socket } = this;
    this.isAdvanceScheduled = false;
    if (!socket.writable) return;
    const wantsInput = this.startCommands();
    if (wantsInput) socket.resume();
    else socket.pause();
    this.sendReplies();
    if (this.isClosing && this.pending.size === 0) closeAfterReply(socket);
  }

  /** Returns true if it stopped because it needs more input. */
  private startCommands(): boolean {
    try {
      while (!this.isClosing && this.hasRoom) {
        const args = this.parser.next();
        if (args === undefined) {
          this.isClosing = this.hasInputEnded;
          return true;
        }
        this.enqueue(startCommand(this.session, args), args);
        this.isClosing = this.session.hasQuit;
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.enqueue({ reply: new ErrorReply(`ERR Protocol error: ${error.message}`) }, []);
      this.isClosing = true;
    }
    return false;
  }

  private enqueue({ reply, keys = 1, replyBytes = 0 }: StartedCommand, args: readonly Bytes[]): void {
    // The protocol is read now, so that a later HELLO does not change how this reply is encoded.
    const { protocol } = this.session;
    const encoded = reply instanceof Promise ? undefined : encodeReply(reply, protocol);
    let bytes = encoded?.length ?? replyBytes;
    for (const arg of args) bytes += arg.length;
    const entry: PendingReply = { encoded, keys: Math.max(1, keys), bytes };
    this.pending.push(entry);
    this.pendingKeys += entry.keys;
    this.pendingBytes += entry.bytes;
    if (!(reply instanceof Promise)) return;
    void reply.then((value) => {
      entry.encoded = encodeReply(value, protocol);
      if (this.pending.peek() === entry) this.advance();
    });
  }

  private sendReplies(): void {
    const { server } = this.session;
    let text = "";
    for (let entry = this.pending.peek(); entry?.encoded !== undefined; entry = this.pending.peek()) {
      this.pending.shift();
      this.pendingKeys -= entry.keys;
      this.pendingBytes -= entry.bytes;
      text += entry.encoded;
    }
    if (text === "") return;
    const bytes = text.length + WRITE_OVERHEAD_BYTES;
    this.unsentBytes += bytes;
    server.unsentBytes += bytes;
    this.socket.write(text, "latin1", () => {
      this.unsentBytes -= bytes;
      server.unsentBytes -= bytes;
      this.advanceSoon();
    });
    this.advanceSoon();
  }

  /** Waits for the event loop's next turn, so that one busy connection cannot starve the controller's other work. */
  private advanceSoon(): void {
    if (this.isAdvanceScheduled || !this.socket.isPaused()) return;
    this.isAdvanceScheduled = true;
    setImmediate(() => this.advance());
  }
}
