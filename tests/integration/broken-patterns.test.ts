// A built-in scenario must be able to fail.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { failedThresholds, run, withBrokenPattern } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";

const subjectsOf = (threshold) => threshold.split(" ").map((term) => term.split(".")[0]);

/** Without the variants that this threshold does not name, which would take most of the time. */
function narrowedTo(threshold, name) {
  const text = readFileSync(join(ROOT, `scenarios/catalogue/${name}.yaml`), "utf8");
  const { variants, thresholds, finding, ...rest } = parse(text);
  const isLeftOut = (subject) => subject in variants && !subjectsOf(threshold).includes(subject);
  return {
    ...rest,
    variants: Object.fromEntries(Object.entries(variants).filter(([each]) => !isLeftOut(each))),
    thresholds: thresholds.filter((each) => !subjectsOf(each).some(isLeftOut)),
  };
}

function runBroken(scenario, file, threshold, source = "export default (subject) => subject;") {
  const cwd = folderWith({ "scenario.json": JSON.stringify(narrowedTo(threshold, scenario)) });
  return run(["scenario.json"], { main: withBrokenPattern(file, source), cwd });
}

test.each([
  ["slow-loris", "connections/timeouts.js", "header-timeout.patient.time_to_eviction < 2s"],
  ["slow-loris", "connections/address-cap.js", "timeout-and-cap.error_rate < 5%"],
  ["burst", "overload/admission.js", "admission.recovery <= 2s"],
  [
    "abandoned-requests",
    "upstream/cancellation.js",
    "carries-on.seconds_for_nobody > 3 * cancels.seconds_for_nobody",
  ],
  ["retry-storm", "database/idempotency.js", "keys.duplicates == 0"],
  ["slow-read", "connections/write-timeout.js", "with-timeout.readers.held <= 22"],
])("%s fails when %s does nothing", async (scenario, file, lostThreshold) => {
  const { result, code } = await runBroken(scenario, file, lostThreshold);
  expect(failedThresholds(result)).toContain(lostThreshold);
  expect(code).toBe(1);
});

// These mostly wait, so they run at once.
test("the scenarios with a fault fail when their patterns do nothing", async () => {
  const noBudget = "export class RetryBudget { earn() {} trySpend() { return true; } }";
  const cases = [
    // The deadline still works, and is not enough.
    ["metastable-retries", "upstream/retry-budget.js", "budget.recovery <= 3s", noBudget],
    // So it is the retries that keep it down, and not the hang or the timeouts.
    ["metastable-retries", "upstream/retries.js", "naive.recovery >= 7s"],
    ["circuit-breaker", "upstream/circuit-breaker.js", "breaker.status_504 < 40"],
    ["cache-outage", "upstream/coalescing.js", "coalesced.recovery <= 3s"],
  ];
  const runs = await Promise.all(cases.map((each) => runBroken(...each)));
  runs.forEach(({ result, code }, index) => {
    expect(failedThresholds(result), result.finding).toContain(cases[index][2]);
    expect(code, result.finding).toBe(1);
  });
});
