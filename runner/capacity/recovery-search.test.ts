import fc from "fast-check";
import { expect, test } from "vitest";
import { holds } from "../../tests/support/property.js";
import { nextRecoveryRate } from "./recovery-search.js";

/** `outcomeAt` gets the rate, and how often it has run before. */
function search(capacityPerSecond, outcomeAt) {
  const trials = [];
  const next = () => nextRecoveryRate({ capacityPerSecond, trials });
  for (let rate = next(); rate && trials.length < 100; rate = next()) {
    const earlier = trials.filter(({ step }) => step.ratePerSecond === rate).length;
    trials.push({ step: { ratePerSecond: rate, outcome: outcomeAt(rate, earlier) } });
  }
  return trials.map(({ step }) => step.ratePerSecond);
}

test("it ends within 5% below the true limit, with a second run at that rate", () => {
  holds(
    fc.property(
      fc.integer({ min: 20, max: 50_000 }),
      fc.integer({ min: 7, max: 99 }),
      (top, percent) => {
        const limit = (top * percent) / 100;
        const rates = search(top, (rate) => (rate <= limit ? "held" : "server"));
        expect(rates.at(-1)).toBeLessThanOrEqual(limit);
        expect(rates.at(-1) * 1.05).toBeGreaterThanOrEqual(limit);
        expect(rates.filter((rate) => rate === rates.at(-1))).toHaveLength(2);
        expect(rates.length).toBeLessThanOrEqual(11);
      },
    ),
  );
});

test("a rate that recovered once by luck is not the answer", () => {
  const rates = search(400, (rate, earlier) => (rate <= 150 || earlier === 0 ? "held" : "server"));
  expect(rates.at(-1)).toBeLessThanOrEqual(150);
});

test("a service that never recovers is given up at a sixteenth of its capacity", () => {
  expect(search(400, () => "server")).toEqual([400, 200, 100, 50, 25]);
});

test("one pause of the generator is tried again, and does not lower the answer", () => {
  expect(search(400, (_, earlier) => (earlier === 0 ? "generator" : "held"))).toEqual([
    400, 400, 400,
  ]);
});
