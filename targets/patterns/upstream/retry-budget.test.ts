import { expect, test } from "vitest";
import { RetryBudget } from "./retry-budget.js";

test.each([
  [10, 9, 0],
  [10, 10, 1],
  [50, 7, 3],
  [10, 100_000, 10],
])(
  "once spent, a budget of %i percent earns from %i calls %i retries",
  (percent, calls, retries) => {
    const budget = new RetryBudget(percent);
    const spendAll = () => Array.from({ length: 50 }).filter(() => budget.trySpend()).length;
    expect(spendAll()).toBe(10);
    for (let call = 0; call < calls; call++) budget.earn();
    expect(spendAll()).toBe(retries);
  },
);
