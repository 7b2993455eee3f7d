import { mkdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../../../base/errors.js";
import { packageFile } from "../../../base/package-root.js";
import { InputError } from "../../../base/problems.js";
import { writeIfAbsent } from "../../../run/files/folder.js";
import { EXIT } from "../exit-codes.js";
import { DEFAULT_SCENARIO_FILE } from "../scenario-flags.js";

export function initCommand(file: string, { like }: { like?: string }): number {
  const starter = readFileSync(
    packageFile(like === undefined ? DEFAULT_SCENARIO_FILE : `scenarios/starters/${like}.yaml`),
    "utf8",
  );
  let wasWritten: boolean;
  try {
    mkdirSync(dirname(file), { recursive: true });
    wasWritten = writeIfAbsent(file, starter);
  } catch (error) {
    throw new InputError([{ where: file, message: `cannot be written: ${messageOf(error)}. Choose another path.` }]);
  }
  if (!wasWritten) {
    throw new InputError([
      { where: file, message: "already exists. Name another file, as in `tailrace init mine.yaml`." },
    ]);
  }
  console.log(`Wrote ${file}. Run it with: tailrace run${file === DEFAULT_SCENARIO_FILE ? "" : ` ${file}`}`);
  return EXIT.done;
}
