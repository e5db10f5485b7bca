import { expect, test } from "vitest";
import { OUTSIDE_SPANS } from "../aggregate/operations.js";
import { explainBottleneck } from "./bottleneck.js";

/** Every figure is in cores, over a round of one second. */
function target(
  used,
  { cores = 4, thread = used, threadQueued = 0, queued = threadQueued, isMain = true } = {},
) {
  const busiest = { cpuMs: 1000 * thread, queuedMs: 1000 * threadQueued, isMain };
  const threads = { cores, queuedMs: 1000 * queued, busiest };
  return { name: "target", cpuMs: 1000 * used, threads };
}

const NAMED = {
  outside: OUTSIDE_SPANS,
  connection: { service: "proofload", name: "wait for a connection" },
};

function traced(times, { traces = 40, errorMs = 1, slowest = times } = {}) {
  const breakdownOf = (selfMsByName) => ({
    traces,
    operations: Object.entries(selfMsByName).map(([name, selfMs]) => ({
      ...(NAMED[name] ?? { service: "shop", name }),
      ...{ selfMs, errorMs },
    })),
  });
  const spans = [
    { spanId: "a", parentSpanId: null, service: "proofload", name: "GET /" },
    { spanId: "b", parentSpanId: "a", service: "shop", name: "GET" },
    { spanId: "c", parentSpanId: "b", service: "shop", name: "db" },
  ];
  const timeSpent = { whole: traces, typical: breakdownOf(times), slowest: breakdownOf(slowest) };
  return { timeSpent, traces: [{ spans }] };
}

const from = (held, failed) => ({ heldPerSecond: 190, held, failed });
const CALM = traced({ GET: 2, db: 20 });
const SLOW_DB = from(CALM, traced({ GET: 2, db: 300 }));

function explain({ usage, spans, delaysMs, generator, step, isLaunched = true }) {
  const points = delaysMs?.map((delayMs, second) => [1000 * second, delayMs]);
  const series = points ? [{ source: "target", name: "event-loop delay", points }] : [];
  return explainBottleneck({
    step: {
      ratePerSecond: 200,
      outcome: "server",
      latencyMs: { p99: 400 },
      generatorBusyShare: 0.1,
      ...step,
    },
    failed: {
      generator: { waitedForConnection: 0, pausedMs: 0, latenessMs: null, ...generator },
      rounds: [{ durationMs: 1000, processes: usage ? [usage] : [], series }],
    },
    ...{ spans, isLaunched, machineCores: 4 },
  });
}

test.each([
  [
    "all cores",
    target(3.8, { thread: 0.95 }),
    "cpu",
    /ran out of CPU at 200\/s: it used 3.8 of 4 cores\.$/,
  ],
  ["a quota", target(0.5, { cores: 0.5 }), "cpu", /0.5 of 0.5 cores/],
  [
    "cores that others share",
    target(2, { thread: 0.5, threadQueued: 0.5, queued: 2 }),
    "cpu",
    /2 of 4 cores.*queued for a core/,
  ],
  ["all cores, with threads unseen", { name: "target", cpuMs: 3700 }, "cpu", /3.7 of 4/],
  [
    "the main thread",
    target(1.1, { thread: 0.98 }),
    "event-loop",
    /main thread was full at 200\/s: it was busy 98% .* 1.1 of 4 cores\.$/,
  ],
  [
    "a thread on a busy machine",
    target(0.5, { cores: 2, thread: 0.45, threadQueued: 0.5, queued: 1.4 }),
    "event-loop",
    /busy 95%.*50% of the time queued/,
  ],
  ["two workers on four cores", target(2, { thread: 0.97 }), "event-loop", /2 of 4 cores/],
  ["another thread", target(1, { isMain: false }), "event-loop", /^One of the server's threads/],
])("CPU that runs out comes before any span: %s", (_, usage, cause, words) => {
  const explanation = explain({ usage, spans: SLOW_DB });
  expect(explanation).toEqual({ cause, lines: expect.any(Array) });
  expect(explanation.lines.join(" ")).toMatch(words);
});

test.each([
  [
    "an idle server",
    { usage: target(0.1) },
    /^The server was not short of CPU at 200\/s: it used 0.1 of 4 cores.* No span shows/,
  ],
  [
    "a thread that is not quite full",
    { usage: target(0.7) },
    /^At 200\/s the server used 0.7 .* busy 70%/,
  ],
  ["threads under one lock", { usage: target(1, { thread: 0.1 }) }, /^At .*share a lock/],
  [
    "one core, with threads unseen",
    { usage: { name: "target", cpuMs: 990 } },
    /^At .*limit of a single thread/,
  ],
  ["idle threads that wake together", { usage: target(0.2, { thread: 0.01, queued: 5 }) }, /^At /],
  [
    "a URL",
    { isLaunched: false },
    /^The CPU of a server that is given by URL cannot be seen\. No span/,
  ],
  ["unseen processes", {}, /^The server's CPU could not be measured/],
  ["one long stall", { isLaunched: false, delaysMs: [3, 900, 2, 4] }, /at most 3 ms/],
  ["stalls that are a small part of the latency", { delaysMs: [60, 60, 60] }, /at most 60 ms/],
  ["spans that stay the same", { spans: from(CALM, CALM) }, /No span shows/],
  [
    "a growth within the noise",
    { spans: from(CALM, traced({ db: 60 }, { errorMs: 30 })) },
    /No span shows/,
  ],
  ["a slight growth", { spans: from(traced({ db: 200 }), traced({ db: 210 })) }, /No span shows/],
  [
    "time outside the spans",
    { spans: from(CALM, traced({ GET: 2, db: 20, outside: 300 })) },
    /No span shows/,
  ],
  [
    "a wait for a connection",
    { spans: from(CALM, traced({ GET: 2, db: 20, connection: 300 })) },
    /No span shows/,
  ],
  ["two traces", { spans: from(CALM, traced({ db: 300 }, { traces: 2 })) }, /Raise --trace-sample/],
  [
    "time in the server's own span",
    { usage: target(0.1), spans: from(CALM, traced({ GET: 300, db: 20 })) },
    /^Untraced work or waiting within `GET` took 300 ms/,
  ],
])("no cause is given for %s", (_, evidence, words) => {
  const explanation = explain(evidence);
  expect(explanation).toEqual({ lines: [expect.any(String), expect.any(String)] });
  expect(explanation.lines.join(" ")).toMatch(words);
});

test.each([
  ["a typical request", SLOW_DB],
  ["a typical request", from(CALM, traced({ GET: 2, db: 300, connection: 2000 }))],
  [
    "the slowest requests",
    from(CALM, traced({ GET: 2, db: 20 }, { slowest: { GET: 2, db: 300 } })),
  ],
])("a span that grew in %s of an idle server is the dependency", (requests, spans) => {
  expect(explain({ usage: target(0.1), spans })).toEqual({
    cause: "dependency",
    span: { service: "shop", name: "db", changeMs: 280 },
    lines: [
      `\`db\` took 300 ms of ${requests} at 200/s, up from 20 ms at 190/s.`,
      expect.stringMatching(/^The server was not short of CPU/),
    ],
  });
});

test("of a server given by URL, a span is the cause only if its event loop is seen to be free", () => {
  const url = { isLaunched: false, spans: SLOW_DB };
  expect(explain(url)).toEqual({ lines: expect.any(Array), span: expect.any(Object) });
  expect(explain({ ...url, delaysMs: [2, 3] }).cause).toBe("dependency");
  expect(explain({ ...url, delaysMs: [90, 250, 300] })).toEqual({
    cause: "event-loop",
    lines: [expect.stringMatching(/blocked at 200\/s.* 250 ms/)],
  });
});

test("a backtick in a span's name does not end the name", () => {
  const spans = from(traced({ "SELECT `a`": 20 }), traced({ "SELECT `a`": 300 }));
  expect(explain({ spans }).lines[0]).toMatch(/^`SELECT 'a'` took/);
});

test.each([
  [{ generatorBusyShare: 0.97 }, {}, "it was 97% busy"],
  [{}, { pausedMs: 700 }, "it stood still for 700 ms"],
  [{}, { waitedForConnection: 12 }, "12 arrivals waited for a connection"],
  [{}, { latenessMs: { max: 300 } }, "it sent requests up to 300 ms late"],
])("the generator's limit is never put down to the server: %j %j", (step, generator, words) => {
  const evidence = { usage: target(1), spans: SLOW_DB, generator };
  expect(explain({ ...evidence, step: { outcome: "generator", ...step } })).toEqual({
    cause: "generator",
    lines: [`The generator ran out at 200/s: ${words}.`, "The server used 1 of 4 cores."],
  });
});
