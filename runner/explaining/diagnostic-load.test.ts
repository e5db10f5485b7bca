import { expect, test } from "vitest";
import { planSteadyLoad } from "./diagnostic-load.js";

const arrivalsOf = (...all) =>
  planSteadyLoad(
    { streams: all.map(([startMs, arrivals]) => ({ startMs, arrivals })) },
    5000,
  ).streams.map(({ startMs, arrivals }) => [startMs, arrivals.segments ?? arrivals.stages]);
const open = (durationMs, fromPerSecond, toPerSecond = fromPerSecond) => ({
  kind: "open",
  segments: [{ durationMs, fromPerSecond, toPerSecond }],
});
const level = (perSecond) => [0, open(5000, perSecond).segments];

test("a ramp is held at its mean rate from the start", () => {
  expect(arrivalsOf([0, open(60_000, 0, 100)])).toEqual([level(50)]);
});

test("streams that follow each other never add up to more than the scenario's mean", () => {
  expect(arrivalsOf([0, open(10_000, 100)], [10_000, open(10_000, 40)])).toEqual([
    level(50),
    level(20),
  ]);
});

test("users join within a second, as many as there are on average", () => {
  const stages = [{ durationMs: 60_000, from: 0, to: 40 }];
  const [[, [joining, holding]]] = arrivalsOf([0, { kind: "users", stages }]);
  expect([joining, holding.to]).toEqual([{ durationMs: 1000, from: 0, to: 20 }, 20]);
});
