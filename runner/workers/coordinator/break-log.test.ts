import { expect, it } from "vitest";
import { BreakLog } from "./break-log.js";

function warningsOf(...breaks) {
  const log = new BreakLog();
  for (const [worker, from, to] of breaks)
    log.add(worker, { fromMs: from * 1000, toMs: to * 1000 });
  return log.warnings().map((warning) => warning.split(". ")[0]);
}

it("says nothing without a break", () => {
  expect(warningsOf()).toEqual([]);
});

it("takes what several workers met at once for one break", () => {
  expect(warningsOf(["w1", 10, 20], ["w2", 9, 20.5], ["w1", 20.6, 25])).toEqual([
    "The connection through Redis to 2 workers broke for about 16 s",
  ]);
});

it("counts breaks that are apart, and gives the longest", () => {
  expect(warningsOf(["w1", 0, 7], ["w1", 30, 30.2])).toEqual([
    "The connection through Redis to worker w1 broke 2 times, for about 7 s at the longest",
  ]);
});
