// Each case of the recovery benchmark once: real Redis and MariaDB, under sound and flawed services.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, test, vi } from "vitest";
import { CASES } from "../../bench/recovery/cases.js";
import { mistakesOf, wasLate } from "../../bench/recovery/judge.js";
import { ROOT } from "../support/files.js";
import { findProgram } from "../support/programs.js";

// The trials mostly wait.
vi.setConfig({ maxConcurrency: 12 });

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

/** An overloaded machine can spoil a trial: proofload then gives no verdict, or the case itself goes otherwise. */
const isSpoilt = (trial) =>
  mistakesOf(trial).length > 0 && (wasLate(trial) || trial.testimony.outcome !== trial.kind.truth);

test.concurrent.for(CASES)("$name is $truth", async (kind, { expect }) => {
  const run = () => bench.runTrial(kind, bench.mariadb, join(bench.folder, kind.name));
  let trial = await run();
  for (let repeats = 0; repeats < 2 && isSpoilt(trial); repeats++) trial = await run();
  expect(mistakesOf(trial), trial.result.finding).toEqual([]);
});
