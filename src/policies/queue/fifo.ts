import { Fifo } from "../../actor/fifo.js";
import type { DisciplineDefinition } from "./discipline.js";

export const fifoDiscipline: DisciplineDefinition = {
  about: "In order of arrival.",
  create: () => new Fifo(),
};
