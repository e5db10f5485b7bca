import { expect, test } from "vitest";
import { repeat, resultOf, roundOf, SCENARIO, variantOfRounds } from "../tests/support/results.js";
import { judgeStep } from "./capacity-step.js";

/** Answers in each second of the window, and those that came after it. */
function stepOf(answers, { late = 0, latencyMs = 10, generator = {} } = {}) {
  const round = roundOf(
    answers.map((count) => repeat(count, [200, latencyMs])),
    { generator },
  );
  round.requests.ok += late;
  round.requests.scheduled += late;
  const scenario = { variants: { main: SCENARIO.variants.main }, thresholds: ["p99 < 900ms"] };
  const result = resultOf([variantOfRounds("main", [round])], scenario);
  return judgeStep(result, { ratePerSecond: 100, isRandom: false });
}

test("a long but steady latency keeps up", () => {
  expect(stepOf([50, 100, 100, 100], { late: 50, latencyMs: 500 }).outcome).toBe("held");
});

test("a growing backlog does not hold, though no threshold is broken yet", () => {
  expect(stepOf([96, 96, 96, 96], { late: 16 })).toMatchObject({
    outcome: "server",
    reason: "It fell behind, answering 96/s.",
  });
});

test("a broken threshold is the server's limit only while the generator has room", () => {
  const slow = { latencyMs: 950 };
  expect(stepOf([100, 100], slow).outcome).toBe("server");
  expect(stepOf([100, 100], { ...slow, generator: { busyMs: 980 } }).outcome).toBe("generator");
  expect(stepOf([100, 100], { generator: { saturatedMs: 1000 } }).outcome).toBe("generator");
});
