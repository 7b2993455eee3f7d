import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished, vi } from "vitest";

export const request = (...words) =>
  `*${words.length}\r\n${words.map((word) => `$${word.length}\r\n${word}\r\n`).join("")}`;

/** A bare socket, for what no client library would send. */
export async function openPeer(port) {
  const socket = connect(port, "127.0.0.1").setEncoding("latin1");
  onTestFinished(() => void socket.destroy());
  let heard = "";
  socket.on("error", () => {});
  socket.on("data", (text) => {
    heard += text;
  });
  const closed = new Promise((resolve) => socket.on("close", () => resolve(heard)));
  await once(socket, "connect");
  const hears = (pattern) => vi.waitFor(() => expect(heard).toMatch(pattern), { timeout: 30_000, interval: 5 });
  return { socket, closed, hears, send: (text) => socket.write(text, "latin1") };
}

/** Sends it all at once and half-closes. Gives all that comes back. */
export async function exchange(port, text) {
  const { socket, closed } = await openPeer(port);
  socket.end(text, "latin1");
  return closed;
}
