import { option } from "../options.js";
import { definePolicy } from "../policy.js";

/** The baseline of the C3 and Tars papers: what a ranking could do if its feedback were never stale. */
export const oraclePolicy = definePolicy({
  about: "Reads each server's true queue and speed from the board. No real client could.",
  options: {
    formula: option.choice(["simulator", "paper"], "(1 + running + waiting) × mean service time, or waiting / μ."),
  },
  readsBoard: true,
  create: ({ formula }, client) => ({
    score(server) {
      const { board } = client;
      if (!board.isUp(server)) return Number.POSITIVE_INFINITY;
      const serviceMs = board.meanServiceMs(server);
      if (formula === "paper") return (board.waiting(server) * serviceMs) / client.slotsOf(server);
      return (1 + board.running(server) + board.waiting(server)) * serviceMs;
    },
  }),
});
