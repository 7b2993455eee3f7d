import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Run } from "../../run/run.js";
import type { Backend } from "./backend.js";
import { Cluster } from "./cluster.js";
import { Connection, closeAfterReply } from "./connection.js";
import { CONNECTIONS_MAX } from "./limits.js";
import { ReplySizes } from "./reply-sizes.js";
import { type ServerState, Session } from "./session.js";

/** How many connections over the limit can be sent an error at once. Any more are closed without one. */
const REJECTED_CONNECTIONS_MAX = 64;

/** A Redis server whose keys live in a run's cluster. */
export class Gateway implements ServerState {
  readonly replySizes = new ReplySizes();
  port = 0;
  connectionCount = 0;
  unsentBytes = 0;
  private readonly listener = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true }, (socket) =>
    this.accept(socket),
  );
  private readonly sockets = new Set<Socket>();
  private cluster: Cluster | undefined;
  private markAttached: (cluster: Cluster) => void = () => {};
  private readonly attached = new Promise<Cluster>((resolve) => {
    this.markAttached = resolve;
  });
  private lastId = 0;

  constructor(readonly password: string | undefined) {
    this.listener.maxConnections = CONNECTIONS_MAX + REJECTED_CONNECTIONS_MAX;
  }

  get usedBytes(): number {
    return this.cluster?.usedBytes ?? 0;
  }

  /** Rejects with the system's error if the address cannot be bound. */
  async listen(host: string, port: number): Promise<void> {
    await once(this.listener.listen({ host, port, backlog: CONNECTIONS_MAX }), "listening");
    this.port = (this.listener.address() as AddressInfo).port;
    // A failed accept, as when file descriptors run out, must not end the run.
    this.listener.on("error", () => {});
  }

  attach(run: Run): void {
    this.cluster = new Cluster(run, this.replySizes);
    this.markAttached(this.cluster);
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.listener.close(resolve));
    this.cluster?.dispatcher.onOver();
    // Gives the error replies to unfinished commands time to be written.
    await nextTurn();
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  private accept(socket: Socket): void {
    this.sockets.add(socket);
    socket.on("close", () => this.sockets.delete(socket));
    // A socket error affects only this connection, and is always followed by `close`.
    socket.on("error", () => {});
    if (this.connectionCount >= CONNECTIONS_MAX) {
      closeAfterReply(socket, "-ERR max number of clients reached\r\n");
      return;
    }
    this.connectionCount++;
    socket.on("close", () => this.connectionCount--);
    const id = ++this.lastId;
    new Connection(socket, new Session(id, this, this.backendFor(id - 1)));
  }

  /** Commands that arrive before `attach` wait for it, and keep their order. */
  private backendFor(affinity: number): Backend {
    const connected = this.attached.then((cluster) => cluster.connect(affinity));
    return {
      run: (command) => connected.then((backend) => backend.run(command)),
      runAtomically: (commands) => connected.then((backend) => backend.runAtomically(commands)),
    };
  }
}
