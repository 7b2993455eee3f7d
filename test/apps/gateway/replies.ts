import { connect } from "node:net";
import { expect } from "vitest";
import { request } from "./raw-client.js";

const SEPARATOR = "--next--";

/** Sends the commands as one pipeline, and returns the bytes of each reply. A transaction's replies come as one. */
export async function repliesFrom(address, protocol, groups) {
  const socket = connect(address).setEncoding("latin1");
  const pipeline = [[["HELLO", protocol]], ...groups].flatMap((group) => [...group, ["ECHO", SEPARATOR]]);
  socket.write([...pipeline, ["QUIT"]].map((words) => request(...words)).join(""), "latin1");
  const replies = (await socket.toArray()).join("").split(`$${SEPARATOR.length}\r\n${SEPARATOR}\r\n`).slice(1);
  expect(replies).toHaveLength(groups.length + 1);
  return groups.map((group, index) => ({
    group,
    reply: group[0][0] === "KEYS" ? replies[index].split("\r\n").sort() : replies[index],
  }));
}

export function groupsOf(commands) {
  const groups = [];
  let isInTransaction = false;
  for (const words of commands) {
    if (!isInTransaction) groups.push([]);
    groups.at(-1).push(words);
    isInTransaction = words[0] === "MULTI" || (isInTransaction && !["EXEC", "DISCARD"].includes(words[0]));
  }
  return groups;
}
