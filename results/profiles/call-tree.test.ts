import fc from "fast-check";
import { expect, test } from "vitest";
import { holds } from "../../tests/support/property.js";
import { sum } from "../aggregate/counts.js";
import { cpuProfileSchema } from "../schema/cpu-profile.js";
import { CallTree } from "./call-tree.js";

const frame = (id) => ({ name: `f${id}`, file: "app.js", line: id, isOwn: id % 3 === 0 });
const stack = fc.record({
  frames: fc.array(fc.nat(12).map(frame), { minLength: 1, maxLength: 12 }),
  ms: fc.integer({ min: 1, max: 1000 }),
});

test("however small a profile is made, it is valid, fits, and keeps each round's time per request", () => {
  const rounds = fc.array(fc.array(stack, { maxLength: 60, size: "max" }), {
    minLength: 1,
    maxLength: 4,
  });
  holds(
    fc.property(rounds, fc.integer({ min: 1000, max: 60_000 }), (all, mostBytes) => {
      const tree = new CallTree("test");
      for (const stacks of all) tree.addRound(stacks, 50, 1);
      const profile = cpuProfileSchema.parse(tree.toProfile(mostBytes));
      expect(JSON.stringify(profile, null, 1).length).toBeLessThanOrEqual(mostBytes);
      for (const [round, stacks] of all.entries()) {
        const trueMs = sum(stacks, ({ ms }) => ms) / 50;
        const storedMs = sum(profile.calls, ({ selfMs }) => selfMs[round] ?? 0);
        expect(Math.abs(storedMs - trueMs)).toBeLessThanOrEqual(trueMs / 1000);
      }
    }),
    60,
  );
});

test("a stack that is thousands deep keeps both of its ends", () => {
  const tree = new CallTree("test");
  const middle = Array.from({ length: 9000 }, (_, depth) => frame(depth % 2));
  tree.addRound([{ frames: [frame(7), ...middle, frame(9)], ms: 1 }], 1, 1);
  const { calls, frames } = tree.toProfile(1e6);
  expect(calls).toHaveLength(256);
  expect([calls[0], calls.at(-1)].map((call) => frames[call.frame].name)).toEqual(["f7", "f9"]);
});

test("a stored call tree with a cycle is refused", () => {
  const calls = [{ caller: 0, frame: 0, selfMs: [1] }];
  const profile = { profiler: "", sampleMs: 1, requests: [1], frames: [frame(1)], calls };
  expect(cpuProfileSchema.safeParse(profile).success).toBe(false);
});
