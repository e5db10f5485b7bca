import { expect, test } from "vitest";
import { takeFrom } from "./query.js";

const { NaN: NOT_A_NUMBER, POSITIVE_INFINITY } = Number;

test.each([
  ["increase", "leaves out what came before", [[100, 130, 150]], 50],
  ["increase", "bridges a restart and a gap", [[100, 130, 5, null, 9]], 39],
  [
    "increase",
    "counts a new series from zero",
    [
      [10, 10, 11],
      [null, 4, 6],
    ],
    7,
  ],
  [
    "peak",
    "adds the series up at each moment",
    [
      [1, 5, 2],
      [6, 1, 2],
    ],
    7,
  ],
  ["peak", "passes over a ratio of nothing", [[NOT_A_NUMBER, -3, -4]], -3],
  ["peak", "of what is infinite is none", [[1, POSITIVE_INFINITY]], undefined],
  ["peak", "of gaps alone is none", [[NOT_A_NUMBER]], undefined],
  ["increase", "of no series is none, not zero", [], undefined],
])("%s %s", (take, _, lists, figure) => {
  const series = lists.map(
    (list) => new Map([...list.entries()].filter(([, value]) => value !== null)),
  );
  expect(takeFrom({ stepSeconds: 1, series }, take).figure).toBe(figure);
});
