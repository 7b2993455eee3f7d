// Turns proto/*.proto into generated/wire.js and its types, unless they are already up to date.
import { mkdirSync, readdirSync, statSync } from "node:fs";
import { promisify } from "node:util";

const OUTPUT = "generated/wire.js";
const sources = readdirSync("proto").map((name) => `proto/${name}`);
const changedAtMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if ([...sources, "package-lock.json"].some((path) => changedAtMs(path) >= changedAtMs(OUTPUT))) {
  const { default: pbjs } = await import("protobufjs-cli/pbjs.js");
  mkdirSync("generated", { recursive: true });
  await promisify(pbjs.main)([
    ...["--target", "static-module", "--wrap", "esm", "--dependency", "protobufjs/minimal.js"],
    ...["--no-create", "--no-verify", "--no-convert", "--no-delimited", "--no-typeurl", "--no-service"],
    // A root of its own, so that a program which also uses protobufjs cannot clash with these types.
    ...["--root", "tailrace", "--dts", "--out", OUTPUT, ...sources],
  ]);
}
