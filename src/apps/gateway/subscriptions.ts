import { matchesGlob } from "../../model/cluster/keyspace/glob.js";
import { type Bytes, ErrorReply } from "../../model/cluster/keyspace/reply.js";
import { KEY_BYTES_MAX, KEYS_PER_COMMAND_MAX } from "./limits.js";
import type { Command, Session, StartedCommand } from "./session.js";

const TOO_MANY = new ErrorReply(
  `ERR a connection may have at most ${KEYS_PER_COMMAND_MAX} subscriptions, each of at most ${KEY_BYTES_MAX} bytes`,
);

type Kind = "channels" | "patterns";

/** Publish and subscribe, for a port on which only the gateway publishes. */
export class Subscriptions {
  readonly commands: Record<string, Command> = {
    subscribe: this.subscriber("channels"),
    psubscribe: this.subscriber("patterns"),
    unsubscribe: unsubscriber("channels"),
    punsubscribe: unsubscriber("patterns"),
  };
  private readonly sessions = new Set<Session>();

  /** A message names servers by the address at which its subscriber reached the gateway. */
  publish(channel: Bytes, messageFor: (host: string) => Bytes): void {
    for (const { link, channels, patterns } of this.sessions) {
      const message = messageFor(link.host);
      if (channels.has(channel)) link.push(["message", channel, message]);
      for (const pattern of patterns)
        if (matchesGlob(pattern, channel)) link.push(["pmessage", pattern, channel, message]);
    }
  }

  private subscriber(kind: Kind): Command {
    return {
      arity: -2,
      start: (session, [command, ...names]): StartedCommand => {
        const isTooMany = session.subscriptionCount + names.length > KEYS_PER_COMMAND_MAX;
        if (isTooMany || names.some((name) => name.length > KEY_BYTES_MAX)) return { reply: TOO_MANY };
        if (!this.sessions.has(session)) session.link.onClose(() => this.sessions.delete(session));
        this.sessions.add(session);
        for (const name of names) {
          session[kind].add(name);
          session.link.push([command, name, session.subscriptionCount]);
        }
        return { reply: undefined };
      },
    };
  }
}

function unsubscriber(kind: Kind): Command {
  return {
    arity: -1,
    start(session, [command, ...given]): StartedCommand {
      const names = given.length > 0 ? given : [...session[kind]];
      if (names.length === 0) session.link.push([command, null, session.subscriptionCount]);
      for (const name of names) {
        session[kind].delete(name);
        session.link.push([command, name, session.subscriptionCount]);
      }
      return { reply: undefined };
    },
  };
}
