import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { Profile, StringTable } from "pprof-format";
import { expect, test } from "vitest";
import { holds, mutated, mutations } from "../../tests/support/property.js";
import { readProfile } from "./read-profile.js";
import { ProfileError } from "./samples.js";

const folded = ({ stacks }) =>
  stacks.map(({ frames, weight }) => `${frames.map(({ name }) => name).join(";")} ${weight}`);

const TEXT = "main;größe 3\nmain;a b;c 12\n";

test.each([
  ["as it is", Buffer.from(TEXT)],
  ["gzipped", gzipSync(TEXT)],
  ["with a byte order mark and CRLF", Buffer.from(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`)],
  ["as UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
  ["with a comment and blank lines", Buffer.from(`# perf\n\n${TEXT.replace(" 3", "\t3 ")}\n`)],
])("collapsed stacks are read %s", (_, bytes) => {
  expect(folded(readProfile(bytes))).toEqual(["main;größe 3", "main;a b;c 12"]);
});

test("a frame's file and line are read, and py-spy's command lines are left out", () => {
  const text =
    'process 7:"python -c a;\nb";run (my app (2).py:3);<lambda> (x.py);get - a.rb:9;A.b_[j] 2';
  expect(readProfile(Buffer.from(text)).stacks[0].frames).toEqual([
    { name: "run", file: "my app (2).py", line: 3 },
    { name: "<lambda>", file: "x.py", line: 0 },
    { name: "get", file: "a.rb", line: 9 },
    { name: "A.b", file: "", line: 0 },
  ]);
});

/** Each function is at a location of its own, and each sample is 10 ms. */
function pprofOf(samplesByStack, unit = "nanoseconds") {
  const stringTable = new StringTable();
  const names = [...new Set(Object.keys(samplesByStack).flatMap((stack) => stack.split(";")))];
  const type = { type: stringTable.dedup("cpu"), unit: stringTable.dedup(unit) };
  const profile = new Profile({
    ...{ stringTable, sampleType: [type], periodType: type, period: 1e7, durationNanos: 2e9 },
    function: names.map((name, at) => ({ id: at + 1, name: stringTable.dedup(name) })),
    location: names.map((_, at) => ({ id: at + 1, line: [{ functionId: at + 1 }] })),
    sample: Object.entries(samplesByStack).map(([stack, count]) => ({
      locationId: stack
        .split(";")
        .map((name) => names.indexOf(name) + 1)
        .reverse(),
      value: [count * 1e7],
    })),
  });
  return Buffer.from(profile.encode());
}

test("Go's collector is charged to those who allocate, by their time in the allocator", () => {
  const samples = readProfile(
    pprofOf({
      "a;runtime.mallocgc;x": 3,
      "b;runtime.mallocgc": 1,
      c: 5,
      "runtime.gcBgMarkWorker;y": 8,
    }),
  );
  expect(samples).toMatchObject({ isTimed: true, sampleWeight: 10, durationMs: 2000 });
  expect(folded(samples)).toEqual([
    ...["a;runtime.mallocgc;x 30", "b;runtime.mallocgc 10", "c 50"],
    ...["a;(garbage collector) 60", "b;(garbage collector) 20"],
  ]);
});

test.each([
  ["a web page", Buffer.from("a;b 1\n<html>"), /line 2 does not end in a count/],
  ["a heap profile", pprofOf({ a: 1 }, "bytes"), /profile of memory/],
  ["half a gzip", gzipSync(TEXT).subarray(0, 20), /gzip is cut short/],
  ["a recording of the JVM", Buffer.from("FLR\0\0\x02\0\x01"), /neither pprof nor collapsed/],
])("%s is refused", (_, bytes, message) => {
  expect(() => readProfile(bytes)).toThrow(message);
});

test("a damaged pprof gives finite times or a plain refusal", () => {
  const whole = pprofOf({ "a;b": 3, "a;c": 1 });
  holds(
    fc.property(mutations, (changes) => {
      try {
        return readProfile(mutated(whole, changes)).stacks.every(({ weight }) =>
          Number.isFinite(weight),
        );
      } catch (error) {
        return error instanceof ProfileError;
      }
    }),
    1000,
  );
});
