import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../tests/support/files.js";
import { parseCoreList, quotaOf } from "./process-cores.js";
import { readThreads, threadUsageBetween } from "./process-threads.js";

const reading = (rows) => ({
  cores: 2,
  byId: new Map(rows.map(([id, cpuMs, queuedMs]) => [id, { cpuMs, queuedMs, isMain: id === 1 }])),
});

test("the busiest thread is that of the round, whatever start-up cost", () => {
  const before = reading([
    [1, 9000, 100],
    [2, 10, 0],
    [3, 50, 50],
  ]);
  const after = reading([
    [1, 9100, 110],
    [2, 810, 150],
    [4, 30, 5],
  ]);
  expect(threadUsageBetween(before, after)).toEqual({
    cores: 2,
    queuedMs: 165,
    busiest: { cpuMs: 800, queuedMs: 150, isMain: false },
  });
});

test("a process that has gone has no figures", () => {
  const gone = readThreads([2 ** 30]);
  expect(threadUsageBetween(gone, gone)).toBeUndefined();
});

test("a list of cores has ranges and single cores", () => {
  expect(parseCoreList("\t0-2,8,10-11")).toEqual([0, 1, 2, 8, 10, 11]);
});

test("the tightest quota above a control group binds it", () => {
  const mount = folderWith();
  mkdirSync(join(mount, "pod/server"), { recursive: true });
  writeFileSync(join(mount, "pod/cpu.max"), "150000 100000\n");
  writeFileSync(join(mount, "pod/server/cpu.max"), "max 100000\n");
  expect([quotaOf("/pod/server", mount), quotaOf("/other", mount)]).toEqual([1.5, Infinity]);
});
