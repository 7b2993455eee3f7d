import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { Connection, closeAfterReply } from "./connection.js";
import { CONNECTIONS_MAX } from "./limits.js";
import type { ServerState, Service } from "./session.js";
import type { SilenceCause } from "./silence.js";

/** How many connections over the limit can be sent an error at once. Any more are closed without one. */
const REJECTED_CONNECTIONS_MAX = 64;
const REOPEN_RETRY_WALL_MS = 100;

/** A silent port takes connections and answers nothing. One that is `down` refuses them. */
export type PortState = "up" | "down" | SilenceCause;

/** One listening socket, with its connections. */
export class Port {
  number = 0;
  readonly connections = new Set<Connection>();
  state: PortState = "up";
  private host = "";
  private readonly sockets = new Set<Socket>();
  private readonly listener = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true }, (socket) =>
    this.accept(socket),
  );
  /** Closing and reopening are asynchronous, so they are chained to keep them in order. */
  private changed: Promise<void> = Promise.resolve();
  private reopenTimer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly server: ServerState,
    private readonly service: Service,
  ) {
    this.listener.maxConnections = CONNECTIONS_MAX + REJECTED_CONNECTIONS_MAX;
    // A failed accept, as when file descriptors run out, must not end the run.
    this.listener.on("error", () => {});
  }

  /** Rejects with the system's error if the address cannot be bound. */
  async listen(host: string, port: number): Promise<void> {
    this.host = host;
    await once(this.listener.listen({ host, port, backlog: CONNECTIONS_MAX }), "listening");
    this.number = (this.listener.address() as AddressInfo).port;
  }

  setState(state: PortState): void {
    if (this.isClosed || state === this.state) return;
    this.state = state;
    if (state === "down") {
      // The listener closes first, or a quick application would connect again.
      this.listener.close();
      this.reset();
    }
    for (const connection of this.connections) connection.setSilence(this.silence);
    this.matchListenerToState();
  }

  /** Closes every connection, as a fault does. */
  reset(): void {
    for (const connection of this.connections) connection.reset();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.state = "down";
    this.matchListenerToState();
    await this.changed;
    await Promise.all(
      [...this.sockets].map((socket) => new Promise((resolve) => socket.destroy().on("close", resolve))),
    );
  }

  private get silence(): SilenceCause | undefined {
    return this.state === "up" || this.state === "down" ? undefined : this.state;
  }

  private matchListenerToState(): void {
    this.changed = this.changed.then(async () => {
      clearTimeout(this.reopenTimer);
      if (this.state === "down") this.listener.close();
      else if (!this.listener.listening)
        await this.listen(this.host, this.number).catch((error: Error) => {
          if (this.reopenTimer === undefined)
            console.error(`Redis gateway: ${error.message}. Trying until it is free.`);
          this.reopenTimer = setTimeout(() => this.matchListenerToState(), REOPEN_RETRY_WALL_MS);
        });
    });
  }

  private accept(socket: Socket): void {
    const { server } = this;
    this.sockets.add(socket);
    socket.on("close", () => this.sockets.delete(socket));
    // A socket error affects only this connection, and is always followed by `close`.
    socket.on("error", () => {});
    if (server.connectionCount >= CONNECTIONS_MAX) {
      closeAfterReply(socket, "-ERR max number of clients reached\r\n");
      return;
    }
    const connection = new Connection(socket, server, this.service);
    connection.setSilence(this.silence);
    server.connectionCount++;
    this.connections.add(connection);
    socket.on("close", () => {
      server.connectionCount--;
      this.connections.delete(connection);
    });
  }
}
