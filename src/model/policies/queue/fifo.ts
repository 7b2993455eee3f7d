import { Fifo } from "../../actor/fifo.js";
import { defineQueue, type WaitingRequest } from "./discipline.js";

export const fifoQueue = defineQueue({
  about: "In order of arrival.",
  create: () => new Fifo<WaitingRequest>(),
});
