// The benchmark's service, under the gate's own stopping rule.
import { execFileSync } from "node:child_process";
import { beforeAll, expect, test } from "vitest";
import { resultFrom } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";

beforeAll(() => void execFileSync("npx", ["tsc", "-p", "bench"], { cwd: ROOT }));

const service = (change) => `node ${ROOT}/bench/dist/gate/service.js ${change}`;
const flow = (name, weight) => ({ weight, requests: [{ name, path: `/${name}` }] });
const SCENARIO = { traffic: [{ rate: 160, mix: [flow("item", 9), flow("search", 1)] }] };

function compareWith(change, flags) {
  const sides = ["--baseline", service("none"), "--candidate", service(change), "--no-profile"];
  const cwd = folderWith({ "shop.json": JSON.stringify(SCENARIO) });
  return resultFrom(["compare", "shop.json", ...sides, "--duration", "1s", ...flags], { cwd });
}

test("the gate passes other ids and timestamps, after a soak and before its time is up", async () => {
  const { result, stderr } = await compareWith("harmless", [
    "--warmup",
    "300ms",
    "--margin",
    "200%",
  ]);
  expect(result.verdict, result.finding).toBe("pass");
  expect(result.looks.roundsLeft).toBeGreaterThan(0);
  for (const { soak } of result.variants) {
    expect(soak.requests).toBeGreaterThan(1000);
    expect(soak.memory.length).toBeGreaterThan(10);
  }
  expect(stderr).toMatch(/^After 4 rounds, .*^After 6 rounds, .*watching memory/ms);
});

test("the gate fails a rare request that does four times the work, and names it", async () => {
  const { result, code } = await compareWith("rare", []);
  expect(result.finding).toMatch(/^Regressed beyond the margin: .*search/);
  expect(code).toBe(1);
});
