import { expect, onTestFinished, test, vi } from "vitest";
import { ActionSchedule } from "./timed-actions.js";

test("actions run in the order of their times, and those after the stop stay pending", () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const ran = [];
  const at = (minutes, name) => ({ atMs: 60_000 * minutes, name, run: () => ran.push(name) });
  const schedule = new ActionSchedule();
  schedule.add([at(4, "second"), at(2, "first"), at(6, "third")]);
  // The load started a minute ago.
  schedule.start(performance.timeOrigin + performance.now() - 60_000);
  vi.advanceTimersByTime(3.5 * 60_000);
  schedule.stop();
  vi.runAllTimers();
  expect(ran).toEqual(["first", "second"]);
  expect([...schedule.pending].map(({ name }) => name)).toEqual(["third"]);
});
