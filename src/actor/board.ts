import type { Address } from "./actor.js";

/**
 * True state that skips the emulated network, for baselines that no real system could run and for diagnostics.
 * Each actor has a row of numbers, and is its only writer.
 */
export interface Board {
  publish(cell: number, value: number): void;
  read(actor: Address, cell: number): number;
  isUp(actor: Address): boolean;
}
