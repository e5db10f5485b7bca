import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { profiledRegression } from "../../tests/support/explained-result.js";
import { folderWith } from "../../tests/support/files.js";
import { RunFolder } from "./run-folder.js";
import { supersedeRun } from "./supersede.js";

async function save(path, result) {
  const folder = await RunFolder.open(path, false, supersedeRun);
  await folder.saveResult(result);
  await folder.discardReplaced();
  folder.unlock();
  return folder.files.map((file) => basename(file.path));
}

test("a run supersedes the profiles of an older run, and keeps those of other programs", async () => {
  const path = folderWith({ "heap.pprof": gzipSync("theirs"), "main.pprof": gzipSync("theirs") });
  const result = profiledRegression();
  expect(await save(path, result)).toEqual(["result.json", "main.pprof", "branch.pprof"]);
  await save(path, { ...result, variants: result.variants.slice(0, 1) });
  expect(readdirSync(path).sort()).toEqual([
    "branch.pprof.previous",
    "heap.pprof",
    "main.pprof",
    "main.pprof.original",
    "result.json",
  ]);
});

test("a stored variant's name cannot lead a profile out of the folder", async () => {
  const path = folderWith();
  const result = profiledRegression();
  result.variants[0].name = "../up";
  await save(path, result);
  expect(readdirSync(path)).toContain(".._up.pprof");
});
