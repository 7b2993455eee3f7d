import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished, vi } from "vitest";

export const request = (...args) =>
  `*${args.length}\r\n${args.map((word) => `$${word.length}\r\n${word}\r\n`).join("")}`;

/** A plain socket, for sending input that no client library would. */
export async function connectRaw(port) {
  const socket = connect(port, "127.0.0.1").setEncoding("latin1");
  onTestFinished(() => void socket.destroy());
  let received = "";
  socket.on("error", () => {});
  socket.on("data", (text) => {
    received += text;
  });
  const closed = new Promise((resolve) => socket.on("close", () => resolve(received)));
  await once(socket, "connect");
  const receives = (pattern) => vi.waitFor(() => expect(received).toMatch(pattern), { timeout: 30_000, interval: 5 });
  return { socket, closed, receives, send: (text) => socket.write(text, "latin1") };
}

/** Sends the text and half-closes the socket. Resolves to everything that the gateway sends back. */
export async function exchange(port, text) {
  const { socket, closed } = await connectRaw(port);
  socket.end(text, "latin1");
  return closed;
}
