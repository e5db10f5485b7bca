import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { expect, test } from "vitest";
import { readResult } from "../results/store.js";
import { ROOT } from "../tests/support/files.js";
import { repeat, variantOf } from "../tests/support/results.js";
import { showProgress } from "./live-progress.js";
import { renderTerminal } from "./terminal.js";
import { PLAIN_STYLE, styleFor } from "./terminal-style.js";

const fixture = await readResult(join(ROOT, "tests/fixtures/result-v1.json"));

test("variants stand side by side, with successes apart and timeouts marked as lower bounds", () => {
  const variants = [
    variantOf("before", [...repeat(8, [429, 0.1]), [200, 2], ["timeout", 2000]]),
    variantOf("after", repeat(10, [200, 1])),
  ];
  const text = renderTerminal([{ ...fixture, variants }]);
  expect(text).toMatch(/ before +after\n/);
  expect(text).toMatch(/not ok +9 \(90%\) +0\n +status 429 +8 +0\n +timeout +1 +0\n/);
  expect(text).toMatch(/Latency of all requests\n +p50 +0.1 ms +1 ms\n.*\n +p99 +≥ 2 s +1 ms\n/);
  expect(text).toMatch(/Latency of successes\n +p50 +2 ms +1 ms\n/);
});

test.each([
  [{ isTTY: true }, {}, true],
  [{ isTTY: true }, { NO_COLOR: "1" }, false],
  [{ isTTY: true }, { NO_COLOR: "" }, true],
  [{ isTTY: true }, { TERM: "dumb" }, false],
  [{}, {}, false],
  [{}, { FORCE_COLOR: "1" }, true],
])("colour on %j with %j: %s", (stream, env, colored) => {
  const text = renderTerminal([fixture], styleFor(stream, env));
  expect(text.includes("\x1b")).toBe(colored);
  expect(stripVTControlCharacters(text)).toBe(renderTerminal([fixture]));
});

test("text from a result cannot drive the terminal", () => {
  const text = "\x1b]0;title\x07\r";
  const result = {
    ...fixture,
    scenario: text,
    description: text,
    finding: text,
    warnings: [text],
    problems: [text, text],
  };
  expect(renderTerminal([result])).not.toMatch(/[^\P{Cc}\n]/u);
});

function progressOn(output) {
  let text = "";
  const write = (more) => {
    text += more;
  };
  const show = showProgress({ ...output, write }, PLAIN_STYLE.colors, {});
  const place = { scenario: "burst", variant: "main", round: 1, rounds: 1 };
  const lastSecond = { perSecond: 60, p99Ms: 4, slowClientsHeld: 0 };
  show({ ...place, phase: "starting" });
  for (let second = 1; second <= 10; second++) {
    show({
      ...place,
      phase: "measuring",
      elapsedMs: second * 1000,
      plannedMs: 10_000,
      ok: second * 60,
      failed: 0,
      lastSecond,
    });
  }
  show({ ...place, phase: "done" });
  return text;
}

test("progress is a few plain lines in a log", () => {
  const lines = progressOn({}).trimEnd().split("\n");
  expect(lines).toHaveLength(6);
  expect(lines[1]).toBe("burst main: 2/10 s  120 ok  0 failed  60/s  p99 4 ms");
});

test("on a terminal it is one line that fits, and is cleared at the end", () => {
  const drawings = progressOn({ isTTY: true, columns: 40 }).split("\r\x1b[2K").slice(1);
  expect(drawings).toHaveLength(12);
  expect(drawings.filter((line) => line.length >= 40 || line.includes("\n"))).toEqual([]);
  expect(drawings.at(-1)).toBe("");
});

test("many variants are set in blocks that fit the terminal", () => {
  const variants = Array.from({ length: 14 }, (_, index) =>
    variantOf(`variant-${index}`, repeat(100 + index, [200, 1])),
  );
  const lines = renderTerminal([{ ...fixture, variants }], { ...PLAIN_STYLE, columns: 80 }).split(
    "\n",
  );
  const cellsOf = (label) =>
    lines.filter((line) => label.test(line)).flatMap((line) => line.match(/\d+/g));
  expect(cellsOf(/^ +variant-/)).toEqual(variants.map((_, index) => `${index}`));
  expect(cellsOf(/^ {2}scheduled/)).toEqual(variants.map((_, index) => `${100 + index}`));
  expect(lines.filter((line) => /^ +(variant-|scheduled)/.test(line) && line.length > 80)).toEqual(
    [],
  );
});

test("progress past the planned time says that it is waiting", () => {
  const lines = [];
  const show = showProgress({ write: (text) => lines.push(text) }, PLAIN_STYLE.colors, {});
  const lastSecond = { perSecond: 5, p99Ms: null, slowClientsHeld: 0 };
  const place = { scenario: "shop", variant: "main", round: 1, rounds: 1 };
  const counts = { ok: 9, failed: 0, events: 0, lastSecond };
  show({ ...place, ...counts, phase: "measuring", elapsedMs: 3000, plannedMs: 2000 });
  expect(lines).toEqual(["shop main: 2/2 s, waiting 1 s  9 ok  0 failed  5/s\n"]);
});

test("variants with one command name it once", () => {
  const variants = ["old", "new"].map((name) => variantOf(name, [[200, 1]]));
  const [, about] = renderTerminal({ ...fixture, description: "", variants }).split("\n");
  expect(about).toBe("http://127.0.0.1:3000/");
});

test("a log says that profiled and traced rounds are not judged", () => {
  const lines = [];
  const show = showProgress({ write: (text) => lines.push(text) }, PLAIN_STYLE.colors, {});
  const place = { scenario: "shop", variant: "main", round: 1, rounds: 1 };
  for (const phase of ["tracing", "done", "profiling", "done"]) show({ ...place, phase });
  show({ ...place, scenario: "cart", phase: "starting" });
  expect(lines).toEqual([
    "shop main: collecting traces, not judged\n",
    "shop main: profiling the CPU, not judged\n",
    "cart main: starting\n",
  ]);
});

test("a log says once that less load is tried", () => {
  const lines = [];
  const show = showProgress({ write: (text) => lines.push(text) }, PLAIN_STYLE.colors, {});
  for (const phase of ["lowering the load", "lowering the load", "done", "lowering the load"])
    show({ scenario: "shop", variant: "main", round: 1, rounds: 1, phase });
  expect(lines).toHaveLength(2);
});

test("a log has a line for each fault's start and end, and its label stays short text", () => {
  const lines = [];
  const show = showProgress({ write: (text) => lines.push(text) }, PLAIN_STYLE.colors, {});
  const place = { scenario: "shop", variant: "main", round: 1, rounds: 1, phase: "measuring" };
  const counts = { ok: 0, failed: 0, lastSecond: { perSecond: 0, p99Ms: null } };
  const [hang, command] = ["hang of db", `\x1b[2J${"x".repeat(50)}`];
  [undefined, [hang], [hang], [hang, command], [command], undefined, undefined].forEach(
    (faults, second) => {
      show({ ...place, ...counts, elapsedMs: 1000 * (second + 1), plannedMs: 100_000, faults });
    },
  );
  expect(lines.map((line) => line.split("  0 ok")[0])).toEqual([
    "shop main: 2/100 s  [fault: hang of db]",
    "shop main: 4/100 s  [fault: hang of db +1]",
    `shop main: 5/100 s  [fault: \ufffd[2J${"x".repeat(23)}…]`,
    "shop main: 6/100 s",
  ]);
});
