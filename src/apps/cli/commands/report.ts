import { republish } from "../../../report/publish.js";
import { EXIT } from "../exit-codes.js";

export function reportCommand(folder: string): number {
  console.log(`Report: ${republish(folder)}`);
  return EXIT.done;
}
