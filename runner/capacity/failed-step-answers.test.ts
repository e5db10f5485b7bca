import { expect, test } from "vitest";
import { withAnswersOfFailedStep } from "./failed-step-answers.js";

const kind = { stream: "a", request: "GET /", failure: "status 429", count: 9, examples: [] };
const held = { name: "main", streams: [], failingAnswers: [kind], lastOutput: "of the held step" };
const failedWith = (variant) => ({
  step: { ratePerSecond: 40 },
  conclusions: { variants: [variant] },
});

test("the held step's examples do not stand in for those of a failed step that has none", () => {
  expect(withAnswersOfFailedStep([held], failedWith({}))).toEqual([{ name: "main", streams: [] }]);
});

test("the failed step's examples come with its rate", () => {
  const variants = withAnswersOfFailedStep([held], failedWith({ failingAnswers: [kind] }));
  expect(variants[0].failingAnswers).toEqual([{ ...kind, ratePerSecond: 40 }]);
});
