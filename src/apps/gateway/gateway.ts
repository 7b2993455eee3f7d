import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Run } from "../../run/run.js";
import { Connection, hangUp } from "./connection.js";
import { Dispatcher } from "./dispatcher.js";
import { Keyspace } from "./keyspace.js";
import { CONNECTIONS_MAX, STORED_MAX } from "./limits.js";
import { Quota } from "./quota.js";
import { Session, type Site } from "./session.js";

/** Peers that are being told that there is no room. Past this many, others are dropped without a word. */
const TURNED_AWAY_MAX = 64;

/** A Redis server whose keys live in a run's cluster. */
export class Gateway implements Site {
  readonly quota = new Quota(STORED_MAX);
  port = 0;
  connectionCount = 0;
  unsentBytes = 0;
  private readonly server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true }, (socket) =>
    this.accept(socket),
  );
  private readonly sockets = new Set<Socket>();
  private dispatcher: Dispatcher | undefined;
  private markAttached: (dispatcher: Dispatcher) => void = () => {};
  private readonly attached = new Promise<Dispatcher>((resolve) => {
    this.markAttached = resolve;
  });
  /** Until there is a run, requests wait for one. */
  private readonly cluster: Pick<Dispatcher, "perform"> = {
    perform: (...task) => this.dispatcher?.perform(...task) ?? this.attached.then((later) => later.perform(...task)),
  };
  private lastId = 0;

  constructor(readonly password: string | undefined) {
    this.server.maxConnections = CONNECTIONS_MAX + TURNED_AWAY_MAX;
  }

  /** Rejects with the system's error if the address cannot be had. */
  async listen(host: string, port: number): Promise<void> {
    await once(this.server.listen({ host, port, backlog: CONNECTIONS_MAX }), "listening");
    this.port = (this.server.address() as AddressInfo).port;
    // Failing to accept one peer, as when descriptors run out, must not end the run.
    this.server.on("error", () => {});
  }

  attach(run: Run): void {
    this.dispatcher = new Dispatcher(run);
    this.markAttached(this.dispatcher);
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.dispatcher?.onOver();
    // Lets the errors for what was still open reach their sockets.
    await nextTurn();
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  private accept(socket: Socket): void {
    this.sockets.add(socket);
    socket.on("close", () => this.sockets.delete(socket));
    // A peer that vanishes is no fault of the run's, and `close` follows.
    socket.on("error", () => {});
    if (this.connectionCount >= CONNECTIONS_MAX) {
      hangUp(socket, "-ERR max number of clients reached\r\n");
      return;
    }
    this.connectionCount++;
    socket.on("close", () => this.connectionCount--);
    const id = ++this.lastId;
    new Connection(socket, new Session(id, this, new Keyspace(this.cluster, this.quota, id - 1)));
  }
}
