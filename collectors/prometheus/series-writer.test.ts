import fc from "fast-check";
import { expect, test } from "vitest";
import { holds } from "../../tests/support/property.js";
import { sampleCatcher } from "../../tests/support/remote-write.js";
import { SeriesWriter } from "./series-writer.js";

const point = (name, value, labels = {}) => ({ name, value, labels });

function written(snapshots, maxSeries?) {
  const catcher = sampleCatcher();
  const writer = new SeriesWriter(catcher, { run: "r" }, maxSeries);
  for (const [atMs, points] of snapshots) writer.write(points, atMs);
  return { ...catcher, writer };
}

test("a new counter starts from zero, and a series that goes is marked stale", () => {
  const { samples } = written([
    [1000, [point("old_total", 50)]],
    [2000, [point("new_total", 7), point("depth", 3)]],
    [3000, []],
  ]);
  expect(samples.map(({ labels, atMs, value }) => [labels.__name__, atMs, value])).toEqual([
    ["old_total", 1000, 50],
    ["new_total", 1000, 0],
    ["new_total", 2000, 7],
    ["depth", 2000, 3],
    ["old_total", 2000, "stale"],
    ["new_total", 3000, "stale"],
    ["depth", 3000, "stale"],
  ]);
});

test("a server's labels are sorted, and cannot take the place of the run's", () => {
  const labels = { z: "1", run: "theirs", empty: "", __name__: "x", A: "é" };
  const [sample] = written([[1000, [point("up", 1, labels)]]]).samples;
  expect(Object.entries(sample.labels)).toEqual([
    ["A", "é"],
    ["__name__", "up"],
    ["exported_run", "theirs"],
    ["run", "r"],
    ["z", "1"],
  ]);
});

test("labels that never repeat make no more series than the limit", () => {
  const snapshots = Array.from({ length: 50 }, (_, id) => [
    1000 * id,
    [point("depth", 1, { id: `${id}` })],
  ]);
  const { samples, writer } = written(snapshots, 10);
  expect(new Set(samples.map(({ labels }) => labels.id)).size).toBe(10);
  expect(writer.hasOverflowed).toBe(true);
});

test("whatever comes and goes, each series' times rise strictly and it ends stale", () => {
  const points = fc.array(fc.constantFrom("a_total", "b_total", "c").map((name) => point(name, 1)));
  holds(
    fc.property(fc.array(fc.tuple(fc.integer({ min: 1000, max: 1005 }), points)), (snapshots) => {
      const last = new Map();
      for (const sample of written([...snapshots, [0, []]]).samples) {
        expect(sample.atMs).toBeGreaterThan(last.get(sample.labels.__name__)?.atMs ?? 0);
        last.set(sample.labels.__name__, sample);
      }
      expect([...last.values()].filter(({ value }) => value !== "stale")).toEqual([]);
    }),
  );
});
