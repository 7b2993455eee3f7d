import { createInbox, Events, type NatsConnection } from "nats";
import type { tailrace as wire } from "#wire";
import { messageOf } from "../../base/errors.js";
import type { Frame } from "../../wire/generated/codec.js";
import { withDeadline } from "../with-deadline.js";
import type { Access } from "./access.js";
import { ANNOUNCED } from "./broker-transport.js";
import { connectTo } from "./connect.js";
import { type FrameFields, packFrame, unpackFrame } from "./frame.js";

const FLUSH_WALL_MS_MAX = 3000;
/** The broker replies with this status when a request has no subscribers. That reply is not counted as garbage. */
const NO_RESPONDERS = 503;

export interface Subscription {
  unsubscribe(): void;
}

/** The one adapter to NATS. It passes on only valid frames, and counts errors. */
export class Bus {
  isUp = true;
  /** The connection is gone for good, is forbidden a subject, or a handler threw. */
  onFailure: (message: string) => void = () => {};
  private errorCounts = { ignoredMessages: 0, lostBatches: 0, disconnections: 0 };

  static async connect(access: Access, name: string): Promise<Bus> {
    return new Bus(await connectTo(access, name), access.url);
  }

  private constructor(
    private readonly connection: NatsConnection,
    readonly url: string,
  ) {
    void this.watch();
  }

  /** Delivery is at most once. While the connection is down, frames are dropped so that they do not pile up. */
  publish(subject: string, fields: FrameFields, reply?: string): void {
    if (!this.isUp || this.connection.isClosed()) return;
    this.connection.publish(subject, packFrame(subject, fields), reply === undefined ? undefined : { reply });
  }

  subscribe(subject: string, onFrame: (frame: Frame, replySubject: string) => void): Subscription {
    return this.connection.subscribe(subject, {
      callback: (error, message) => {
        // An exception that escaped from here would leave the connection open but deaf.
        try {
          if (error !== null) throw error;
          if (message.headers?.code === NO_RESPONDERS) return;
          const frame = unpackFrame(subject, message.data);
          if (frame === undefined) this.count("ignoredMessages", 1);
          else onFrame(frame, message.reply ?? "");
        } catch (failure) {
          this.onFailure(`On ${subject}: ${messageOf(failure)}`);
        }
      },
    });
  }

  /** Joins a queue group for one message, of which only the subject to reply to is used. */
  takeOne(subject: string, queue: string, onMessage: (replySubject: string) => void): Subscription {
    return this.connection.subscribe(subject, {
      queue,
      max: 1,
      callback: (error, message) => (error === null ? onMessage(message.reply ?? "") : this.onFailure(error.message)),
    });
  }

  /** The URLs of the brokers: the one in use, those that were named, and the others that their cluster has announced. */
  knownUrls(): string {
    const { connection, url } = this;
    const named = url.split(",");
    const isAt = (one: string, address: string): boolean => new URL(one).host === address;
    const announced = (connection.info?.connect_urls ?? [])
      .filter((address) => !named.some((one) => isAt(one, address)))
      .map((address) => `nats://${address}${ANNOUNCED}`);
    const known = [...named, ...announced];
    return [...new Set([...known.filter((one) => isAt(one, connection.getServer())), ...known])].join(",");
  }

  /** Gathers answers until there are enough or the time is up. */
  async ask(
    subject: string,
    body: Uint8Array,
    wallMs: number,
    enough = Number.POSITIVE_INFINITY,
  ): Promise<Uint8Array[]> {
    const inbox = createInbox();
    const answers: Uint8Array[] = [];
    let subscription: Subscription | undefined;
    const gathered = new Promise<void>((resolve) => {
      subscription = this.subscribe(inbox, (frame) => {
        if (answers.push(frame.body) >= enough) resolve();
      });
    });
    this.publish(subject, { body }, inbox);
    await withDeadline(gathered, wallMs);
    subscription?.unsubscribe();
    return answers;
  }

  /** Resolves once the broker has seen all that was sent, subscriptions included, or after a timeout. */
  async flush(): Promise<void> {
    if (this.isUp)
      await withDeadline(
        this.connection.flush().catch(() => {}),
        FLUSH_WALL_MS_MAX,
      );
  }

  count(what: keyof Bus["errorCounts"], amount: number): void {
    this.errorCounts[what] += amount;
  }

  /** What went wrong since the last call, if anything did. */
  takeErrorCounts(): wire.Transport.$Properties | undefined {
    const { errorCounts } = this;
    if (errorCounts.ignoredMessages + errorCounts.lostBatches + errorCounts.disconnections === 0) return undefined;
    this.errorCounts = { ignoredMessages: 0, lostBatches: 0, disconnections: 0 };
    return errorCounts;
  }

  async close(): Promise<void> {
    await this.connection.close();
  }

  private async watch(): Promise<void> {
    void this.connection.closed().then((error) => {
      this.isUp = false;
      if (error) this.onFailure(`The broker at ${this.url} closed the connection: ${error.message}`);
    });
    for await (const { type, permissionContext } of this.connection.status()) {
      if (type === Events.Disconnect) this.count("disconnections", 1);
      if (type === Events.Disconnect || type === Events.Reconnect) this.isUp = type === Events.Reconnect;
      if (permissionContext !== undefined) {
        this.onFailure(`The broker forbids ${permissionContext.subject}. Allow this user tailrace.> and _INBOX.>.`);
      }
    }
  }
}
