import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, parse } from "node:path";
import { messageOf } from "../../../base/errors.js";
import { makeFolder } from "../../../base/file-system.js";
import { packageFile } from "../../../base/package-root.js";
import { pasteableCommand } from "../../../base/pasteable-command.js";
import { InputError } from "../../../base/problems.js";
import { writeIfAbsent } from "../../../run/files/folder.js";
import { EXIT } from "../exit-codes.js";
import { DEFAULT_SCENARIO_FILE } from "../scenario-flags.js";

/** The manual's commands name files in these folders, by paths relative to the working folder. */
const SAMPLE_FOLDERS = ["scenarios", "examples"];

/** Copies a file or folder of the package without overwriting anything, and returns the number of files written. */
function copyMissing(packagePath: string, target: string): number {
  const source = packageFile(packagePath);
  if (statSync(source).isDirectory()) {
    const counts = readdirSync(source).map((name) => copyMissing(`${packagePath}/${name}`, join(target, name)));
    return counts.reduce((sum, count) => sum + count, 0);
  }
  makeFolder(dirname(target));
  return Number(writeIfAbsent(target, readFileSync(source, "utf8")));
}

const PROTOCOL_SCENARIO = "scenarios/protocol.yaml";

/** For each template: its flag, how to try it, and the sample files which that needs. */
const TEMPLATES = {
  policy: {
    flag: "--plugin",
    samples: [],
    next: (file: string) =>
      `Compare it with: ${pasteableCommand("compare", "--clock", "virtual", "--vary", `clients.policy=lor,${file}`)}`,
  },
  protocol: {
    flag: "--protocol",
    samples: [PROTOCOL_SCENARIO],
    next: (file: string) =>
      `Check it with: ${pasteableCommand("run", PROTOCOL_SCENARIO, "--set", `replication.mode=${file}`)}`,
  },
};

function initPlugin(kind: keyof typeof TEMPLATES, file: string): number {
  const { flag, samples, next } = TEMPLATES[kind];
  const { dir, name, ext } = parse(file);
  const test = join(dir, `${name}.test.ts`);
  const refuse = (message: string): never => {
    throw new InputError([{ where: `${flag} ${file}`, message }]);
  };
  if (ext !== ".ts") refuse(`expected the name of a .ts file, as in ${flag} my-${kind}.ts.`);
  for (const path of [file, test]) if (existsSync(path)) refuse(`${path} already exists. Choose another name.`);
  const testText = readFileSync(packageFile(`templates/${kind}.test.ts`), "utf8");
  try {
    copyMissing(`templates/${kind}.ts`, file);
    for (const sample of samples) copyMissing(sample, sample);
    writeIfAbsent(
      test,
      testText.replace(`"./${kind}.js"`, () => JSON.stringify(`./${name}.js`)),
    );
  } catch (error) {
    refuse(`cannot be written: ${messageOf(error)}. Choose another path.`);
  }
  // These are two lines because Windows PowerShell has no `&&`.
  console.log(`Wrote ${file} and ${test}. Test it with:\n  npm install --save-dev vitest\n  npx vitest run`);
  console.log(next(file));
  return EXIT.done;
}

export function initCommand(
  file: string,
  { like, plugin, protocol }: { like?: string; plugin?: string; protocol?: string },
): number {
  if (plugin !== undefined) return initPlugin("policy", plugin);
  if (protocol !== undefined) return initPlugin("protocol", protocol);
  let written: number;
  try {
    written = copyMissing(like === undefined ? DEFAULT_SCENARIO_FILE : `scenarios/starters/${like}.yaml`, file);
  } catch (error) {
    throw new InputError([{ where: file, message: `cannot be written: ${messageOf(error)}. Choose another path.` }]);
  }
  if (written === 0) {
    throw new InputError([
      { where: file, message: `already exists. Name another file, as in: ${pasteableCommand("init", "mine.yaml")}` },
    ]);
  }
  const isDefault = file === DEFAULT_SCENARIO_FILE;
  for (const folder of isDefault ? SAMPLE_FOLDERS : []) {
    try {
      const count = copyMissing(folder, folder);
      if (count > 0) console.log(`Copied ${count} of the manual's sample files to ${folder}/.`);
    } catch (error) {
      // The starter scenario runs without the samples, so this is not a failure.
      console.error(`The manual's sample files could not be copied to ${folder}/: ${messageOf(error)}.`);
    }
  }
  console.log(`Wrote ${file}. Run it with: ${pasteableCommand("run", ...(isDefault ? [] : [file]))}`);
  return EXIT.done;
}
