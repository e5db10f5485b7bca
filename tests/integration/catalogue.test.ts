import { expect, test } from "vitest";
import { failedThresholds, run, withBrokenPattern } from "../support/cli.js";

test("every claim of the demo holds, in one report", async () => {
  const names = ["thundering-herd", "slow-loris", "burst"];
  const { result: results, code, read } = await run([...names, "--out", "out"]);
  expect(results.flatMap(({ problems }) => problems)).toEqual([]);
  expect(results.flatMap(failedThresholds)).toEqual([]);
  expect(code).toBe(0);
  for (const name of names) {
    expect(JSON.parse(read(`out/${name}/result.json`)).verdict).toBe("pass");
    expect(read("out/report.html")).toContain(`>${name}</a>`);
  }
});

test.each([
  ["slow-loris", "timeouts.js", "applyTimeouts", "header-timeout.patient.time_to_eviction < 2s"],
  ["slow-loris", "address-cap.js", "capConnectionsPerAddress", "timeout-and-cap.error_rate < 5%"],
  ["burst", "admission.js", "withAdmission", "admission.recovery <= 2s"],
])("%s fails when %s does nothing", async (scenario, file, exported, lostClaim) => {
  const main = withBrokenPattern(file, `export const ${exported} = (first) => first;`);
  const { result, code } = await run([scenario], { main });
  expect(failedThresholds(result)).toContain(lostClaim);
  expect(code).toBe(1);
});
