import { expect, test } from "vitest";
import { boundFailingAnswers } from "./failing-answers.js";

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const storedBytes = (variants) => Buffer.byteLength(JSON.stringify([{ variants }], null, 2));

function variantWith(kinds, text) {
  const example = { round: 1, body: text.repeat(2000), headers: times(40, () => ["a", text]) };
  return {
    lastOutput: text.repeat(4000),
    failingAnswers: times(kinds, (at) => ({
      count: kinds - at,
      examples: times(3, () => example),
    })),
  };
}

test.each([
  [1, 1000, "a"],
  [2, 300, "\u0001"],
  [500, 5, "語"],
])("%d variants with %d kinds stay under 300 kB, and keep the commonest", (count, kinds, text) => {
  const bounded = boundFailingAnswers(times(count, () => variantWith(kinds, text)));
  expect(storedBytes(bounded) - storedBytes(times(count, () => ({})))).toBeLessThan(300_000);
  const counts = bounded[0].failingAnswers.map((kind) => kind.count);
  expect(counts).toEqual(times(counts.length, (at) => kinds - at));
  expect(bounded.at(-1).lastOutput).toContain(text);
});

test("what fits is left as it is", () => {
  const variants = [variantWith(5, "a"), {}];
  expect(boundFailingAnswers(variants)).toEqual(variants);
});
