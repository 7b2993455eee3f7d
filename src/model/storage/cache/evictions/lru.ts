import { defineEviction, type Entry } from "../eviction.js";
import { Fifo } from "./fifo.js";

class Lru extends Fifo {
  onHit(entry: Entry): void {
    this.order.moveToEnd(entry);
  }
}

export const lruEviction = defineEviction({
  about: "The item that was used longest ago.",
  warmsInOnePass: true,
  isWarmOnceFull: true,
  create: () => new Lru(),
});
