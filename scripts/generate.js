// Generates the code for every message in proto/, and the digest that identifies a build.
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { emitCodec } from "./emit-codec.js";

const ACTOR_PROTOS = ["store", "replication", "keyspace", "history", "probe", "packet"].map(
  (name) => `proto/${name}.proto`,
);
const CONTROL_PROTOS = ["host", "agent", "sweep", "channel"].map((name) => `proto/${name}.proto`);
const CONTROL_CODE = "generated/wire.js";
const changedAtMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

mkdirSync("src/wire/generated", { recursive: true });
writeFileSync("src/wire/generated/codec.ts", emitCodec(ACTOR_PROTOS));

// This step takes seconds, so it is skipped when nothing has changed.
if ([...CONTROL_PROTOS, "package-lock.json"].some((path) => changedAtMs(path) >= changedAtMs(CONTROL_CODE))) {
  const { default: pbjs } = await import("protobufjs-cli/pbjs.js");
  mkdirSync("generated", { recursive: true });
  await promisify(pbjs.main)([
    ...["--target", "static-module", "--wrap", "esm", "--dependency", "protobufjs/minimal.js"],
    ...["--no-create", "--no-verify", "--no-convert", "--no-delimited", "--no-typeurl", "--no-service"],
    // A root of its own, so that a program which also uses protobufjs cannot clash with these types.
    ...["--root", "tailrace", "--dts", "--out", CONTROL_CODE, ...CONTROL_PROTOS],
  ]);
}

// Paths and line endings are made uniform, so that one commit has one digest on every system.
const sources = ["src", "proto"]
  .flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name.replaceAll("\\", "/")}`),
  )
  .filter((path) => /\.(ts|proto)$/.test(path))
  .sort()
  .map((path) => `${path}\n${readFileSync(path, "utf8").replaceAll("\r", "")}`);
writeFileSync("generated/source-digest.txt", createHash("sha256").update(sources.join("")).digest("hex").slice(0, 12));
