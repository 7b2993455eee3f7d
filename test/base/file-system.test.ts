import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { fileNameOf } from "../../src/base/file-system.js";
import { saveFile, scenarioText } from "../../src/run/files/folder.js";
import { scratchFolder } from "../support/cli.js";

it("a file is saved although a virus scanner holds it open for a moment, and another error is not retried", () => {
  const rename = vi.spyOn(fs, "renameSync");
  syncBuiltinESMExports();
  onTestFinished(() => {
    rename.mockRestore();
    syncBuiltinESMExports();
  });
  const failOnce = (code) =>
    rename.mockImplementationOnce(() => {
      throw Object.assign(new Error(code), { code });
    });
  const folder = scratchFolder();
  failOnce("EPERM");
  saveFile(folder, "result.json", "saved");
  expect(fs.readFileSync(join(folder, "result.json"), "utf8")).toBe("saved");
  failOnce("ENOSPC");
  expect(() => saveFile(folder, "result.json", "again")).toThrow("ENOSPC");
});

it("plug-ins whose names differ only in case get copies whose names differ in more", () => {
  const groups = { a: { policy: "/one/Mine.ts" }, b: { policy: "/two/mine.ts" } };
  expect(scenarioText({ clients: { groups } }).match(/\S+\.cjs/g)).toEqual([
    "./Mine-policy.cjs",
    "./mine-2-policy.cjs",
  ]);
});

it("a file's name is found in the paths of any system", () => {
  expect(["C:\\plug-ins\\mine.ts", "/plug-ins/mine.ts"].map(fileNameOf)).toEqual(["mine.ts", "mine.ts"]);
});
