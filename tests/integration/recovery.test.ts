// Each case of the recovery benchmark once: real Redis and MariaDB, under sound and flawed services.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, test, vi } from "vitest";
import { CASES } from "../../bench/recovery/cases.js";
import { mistakesOf } from "../../bench/recovery/judge.js";
import { ROOT } from "../support/files.js";
import { findProgram } from "../support/programs.js";

// The trials mostly wait.
vi.setConfig({ maxConcurrency: 10 });

const bench = {};
beforeAll(async () => {
  for (const program of ["redis-server", "mariadbd"]) findProgram(program);
  execFileSync("npx", ["tsc", "-p", "bench"], { cwd: ROOT });
  const built = (name) => import(join(ROOT, "bench/dist/recovery", name));
  bench.folder = mkdtempSync(join(tmpdir(), "proofload-test-"));
  bench.runTrial = (await built("trial.js")).runTrial;
  bench.mariadb = await (await built("databases.js")).startMariadb();
});
afterAll(async () => {
  await bench.mariadb?.close();
  if (bench.folder) rmSync(bench.folder, { recursive: true, force: true });
});

test.concurrent.for(CASES)("$name is $truth", async (kind, { expect }) => {
  const trial = await bench.runTrial(kind, bench.mariadb, join(bench.folder, kind.name));
  expect(mistakesOf(trial), trial.result.finding).toEqual([]);
});
