import { ONLY } from "../only-option.js";
import { defineUndo } from "../verb.js";

export const restore = defineUndo({
  name: "restore",
  description: "Undoes the faults that make an actor or its links work badly, such as slow, degrade and reject.",
  options: [ONLY],
  label: "% restored",
});
