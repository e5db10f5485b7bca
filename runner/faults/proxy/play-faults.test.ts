import { expect, test } from "vitest";
import { fakeClock } from "../../../tests/support/fake-clock.js";
import { hang, refuse } from "../../../tests/support/fault-proxy.js";
import { playFaults } from "./play-faults.js";

/** Gives which faults lasted after each change, and when. */
async function played(faults, forMs, stallMs = 0) {
  const [clock, lasting, changes] = [fakeClock(), new Set(), []];
  const note = () => changes.push(`${performance.now()}: ${[...lasting].map(({ kind }) => kind)}`);
  const server = {
    start: (fault) => lasting.add(fault) && note(),
    end: (fault) => lasting.delete(fault) && note(),
  };
  const cancel = playFaults(server, 0, faults);
  const wait = (ms) => clock.run(new Promise((resolve) => setTimeout(resolve, ms)));
  clock.stall(stallMs);
  await wait(forMs);
  cancel();
  await wait(60_000);
  return changes;
}

test("no gap opens between faults that are back to back, even if they are one object", async () => {
  const fault = hang();
  const faults = [
    { atMs: 1.1 * 1000, durationMs: 100, fault },
    { atMs: 100, durationMs: 1000, fault },
  ];
  expect(await played(faults, 5000)).toEqual([
    "100: hang",
    "1100: hang,hang",
    "1100: hang",
    "1200: ",
  ]);
});

test("a thread that is late keeps the order", async () => {
  const faults = [
    { atMs: 10, durationMs: 10, fault: hang() },
    { atMs: 30, durationMs: 10, fault: refuse() },
  ];
  const changes = await played(faults, 5000, 500);
  expect(changes.map((change) => change.split(": ")[1])).toEqual(["hang", "", "refuse", ""]);
});

test("cancelling ends what lasts, and starts no more", async () => {
  const faults = [
    { atMs: 10, durationMs: 1000, fault: hang() },
    { atMs: 500, durationMs: 10, fault: refuse() },
  ];
  expect(await played(faults, 100)).toEqual(["10: hang", "100: "]);
});
