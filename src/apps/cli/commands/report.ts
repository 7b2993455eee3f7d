import { rebuildReport } from "../../../report/write-report.js";
import { EXIT } from "../exit-codes.js";

export function reportCommand(folder: string): number {
  console.log(`Report: ${rebuildReport(folder)}`);
  return EXIT.done;
}
