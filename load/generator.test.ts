import { expect, test } from "vitest";
import { drive } from "../tests/support/load.js";
import { httpServer } from "../tests/support/servers.js";

const answerAfter = (delayMs) => (_, response) => setTimeout(() => response.end(), delayMs);
const neverAnswer = () => undefined;

test("5 requests over 50 connections are exactly 5", async () => {
  const server = await httpServer();
  const round = await drive(server, { connections: 50, count: 5 });
  expect([round.requests.scheduled, server.requests.length, server.connections]).toEqual([5, 5, 5]);
});

test("a closed loop keeps as many in flight as it has connections, and counts what the server does", async () => {
  let inFlight = 0;
  let mostInFlight = 0;
  const server = await httpServer((_, response) => {
    mostInFlight = Math.max(mostInFlight, ++inFlight);
    setTimeout(() => {
      inFlight -= 1;
      response.end();
    }, 30);
  });
  const round = await drive(server, { connections: 7, duration: "1s" });
  expect(mostInFlight).toBe(7);
  expect(round.requests).toMatchObject({ ok: server.requests.length, failed: 0, dropped: 0 });
  expect(round.windowMs).toBeCloseTo(1000);
});

test("10 a second over 100 connections leaves a fast server's latency low", async () => {
  const round = await drive(await httpServer(), { rate: 10, duration: "1500ms", connections: 100 });
  expect(round.requests.ok).toBe(15);
  expect(round.latencyMs.p50).toBeLessThan(50);
});

test("an open loop holds its schedule against a slow server, and awaits what is in flight", async () => {
  const server = await httpServer(answerAfter(1500));
  const round = await drive(server, { rate: 100, duration: "500ms" });
  expect(round.requests).toMatchObject({ scheduled: 50, ok: 50 });
  expect(server.requests.at(-1).atMs - server.requests[0].atMs).toBeLessThan(1400);
  expect(round.generator.waitedForConnection).toBe(0);
});

test("waiting for a connection is latency, and is not blamed on the generator", async () => {
  const round = await drive(await httpServer(answerAfter(100)), {
    rate: 100,
    count: 15,
    connections: 1,
  });
  // The last is due at 0.14 s and answered after 15 × 0.1 s.
  expect(round.latencyMs.max).toBeGreaterThan(1000);
  expect(round.generator.waitedForConnection).toBeGreaterThan(10);
  expect(round.generator.saturatedMs).toBe(0);
});

test("the generator's own lateness is recorded apart, and not charged to the server", async () => {
  const server = await httpServer((_, response, index) => {
    response.end();
    // Blocks the thread, which the generator shares, over the time of the next arrival.
    if (index === 0)
      setTimeout(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200), 300);
  });
  const round = await drive(server, { rate: 2, count: 2 });
  expect(round.generator.latenessMs.max).toBeGreaterThan(900);
  expect(round.latencyMs.max).toBeLessThan(300);
});

test.each([
  ["in flight", 100],
  ["still waiting for a connection", 1],
])(
  "requests that time out %s stay in the percentiles, at the time waited",
  async (_, connections) => {
    const round = await drive(await httpServer(neverAnswer), {
      rate: 100,
      count: 20,
      timeout: "300ms",
      connections,
    });
    expect(round).toMatchObject({
      requests: { scheduled: 20, failed: 20 },
      errors: { timeout: 20 },
    });
    expect(round.latencyMs.min).toBeGreaterThanOrEqual(299);
    expect(round.latencyMs.p50).toBeLessThan(600);
  },
);

test("an answer that comes after its timeout is not taken for the next request's", async () => {
  const server = await httpServer((_, response, index) => {
    if (index === 0) setTimeout(() => response.writeHead(201).end(), 700);
    else setTimeout(() => response.end(), 100);
  });
  const round = await drive(server, { connections: 1, count: 5, timeout: "600ms" });
  expect([round.statuses, round.errors]).toEqual([{ 200: 4 }, { timeout: 1 }]);
});

test("an answer that waited out a pause of the generator is not the server's timeout", async () => {
  const server = await httpServer((_, response) =>
    response.end(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 900)),
  );
  const round = await drive(server, { count: 1, timeout: "500ms" });
  expect(round.errors).toEqual({ stalled: 1 });
  expect(round.generator.pausedMs).toBeGreaterThan(700);
});

test("one straggler does not water down the throughput", async () => {
  const server = await httpServer((request, response, index) =>
    answerAfter(index === 0 ? 2500 : 0)(request, response),
  );
  const round = await drive(server, { rate: 100, duration: "1s" });
  expect(round.requests.ok).toBe(100);
  expect(round.throughputPerSecond).toBeGreaterThan(70);
});

test("stages and bursts send the totals that arithmetic gives, stream by stream", async () => {
  const server = await httpServer();
  const round = await drive(server, [
    {
      name: "ramp",
      stages: [
        { to: 200, duration: "500ms" },
        { rate: 40, duration: "500ms" },
      ],
    },
    {
      name: "bursty",
      start: "200ms",
      rate: 10,
      duration: "1s",
      bursts: [{ at: "300ms", duration: "200ms", rate: 500 }],
    },
  ]);
  expect(round.streams.map(({ requests }) => requests.ok)).toEqual([50 + 20, 8 + 100]);
  expect(server.requests).toHaveLength(178);
  expect(round.windowMs).toBeCloseTo(1200);
});

test("a herd's connections are all open before its first request, for every wave", async () => {
  const openAtFirstRequest = [];
  const held = [];
  const server = await httpServer((_, response, index) => {
    if (index % 60 === 0) openAtFirstRequest.push(server.sockets.size);
    // Nothing is answered until the whole herd is there.
    if (held.push(response) < 60) return;
    for (const each of held.splice(0)) each.setHeader("connection", "close").end();
  });
  const round = await drive(server, {
    start: "300ms",
    herd: { size: 60, waves: 2, every: "1500ms" },
  });
  expect(round.requests).toMatchObject({ scheduled: 120, ok: 120 });
  expect(openAtFirstRequest).toEqual([60, 60]);
});

test("an arrival sends its requests in order, and stops at one that fails", async () => {
  const server = await httpServer((_, response, index) =>
    response.writeHead(index === 2 ? 500 : 200).end(),
  );
  const round = await drive(server, {
    connections: 1,
    count: 3,
    requests: [{ path: "/a", name: "first" }, { path: "/b?x" }],
  });
  expect(server.requests.map(({ url }) => url)).toEqual(["/a", "/b?x", "/a", "/a", "/b?x"]);
  expect(round.streams[0].namedRequests).toMatchObject([
    { name: "first", requests: { ok: 2, failed: 1 } },
    { name: "GET /b", requests: { ok: 2, failed: 0 } },
  ]);
});

test("an interrupt ends the run, and what was unanswered is dropped, not failed", async () => {
  const interrupt = new AbortController();
  const server = await httpServer((_, response, index) => {
    if (index < 10) response.end();
    if (index === 12) interrupt.abort();
  });
  const round = await drive(
    server,
    { connections: 3, duration: "1h" },
    { signal: interrupt.signal },
  );
  expect(round.requests).toEqual({ scheduled: 13, ok: 10, failed: 0, dropped: 3 });
});

test("the sampled requests are those that carried traceparent", async () => {
  const server = await httpServer();
  const { sampled } = await drive(server, { count: 300 }, { traceSample: 0.2 });
  const carried = server.requests.flatMap(({ headers }) => headers.traceparent ?? []);
  expect(carried.sort()).toEqual(
    sampled.map(({ traceId, spanId }) => `00-${traceId}-${spanId}-01`).sort(),
  );
  expect(carried.length).toBeGreaterThan(10);
  expect(carried.length).toBeLessThan(150);
});
