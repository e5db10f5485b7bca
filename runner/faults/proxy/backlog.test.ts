import { expect, test } from "vitest";
import { Backlog } from "./backlog.js";

/** Adds a byte at each gap, and gives what the backlog then holds. */
function entriesAfter(count, gapMs, delayMs) {
  const backlog = new Backlog();
  for (let index = 0; index < count; index++) backlog.add(Buffer.of(index), index * gapMs, delayMs);
  expect(backlog.bytes).toBe(count);
  const entries = [];
  while (backlog.next) entries.push({ dueMs: backlog.next.dueMs, sent: backlog.take(1e9) });
  expect(backlog.bytes).toBe(0);
  return entries;
}

test.each([
  ["a latency", 0.01, 1000],
  ["a hang", 1, 0],
])("under %s, 100,000 single bytes are few chunks, in order", (_, gapMs, delayMs) => {
  const entries = entriesAfter(100_000, gapMs, delayMs);
  expect(entries.length).toBeLessThan(2000);
  const bytes = Buffer.concat(entries.map(({ sent }) => sent));
  expect(bytes.findIndex((byte, index) => byte !== index % 256)).toBe(-1);
});

test("a joined byte is never early, and at most 1% late", () => {
  let index = 0;
  for (const { dueMs, sent } of entriesAfter(8000, 0.125, 1000)) {
    expect(dueMs - index * 0.125).toBeLessThanOrEqual(1010);
    index += sent.length;
    expect(dueMs - (index - 1) * 0.125).toBeGreaterThanOrEqual(1000);
  }
});
