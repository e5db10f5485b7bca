import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { httpServer } from "../../../tests/support/servers.js";
import { startTarget } from "../../../tests/support/target.js";

const ITEM = "GET /items/1 HTTP/1.1\r\nhost: test\r\n\r\n";
const fail = (call) => call.fail(new Error("origin down"));

/** Resolves once a new request has reached the origin. */
async function reachOrigin(target, send = () => target.ask("/items/1")) {
  const before = target.calls.length;
  const sent = send();
  await expect.poll(() => target.calls.length, { timeout: 10_000 }).toBe(before + 1);
  return { call: target.calls[before], sent };
}

/** The client leaves, and its origin call then fails as an aborted one does. */
async function abandonCall(target) {
  const { call, sent } = await reachOrigin(target, () => target.connect(ITEM));
  (await sent).socket.destroy();
  await expect.poll(() => call.signal.aborted, { timeout: 10_000 }).toBe(true);
  fail(call);
  await target.ask("/hello");
}

async function dueForTrial(settings = {}) {
  const target = await startTarget({ circuitBreaker: { failures: 1, openMs: 20 }, ...settings });
  const { call, sent } = await reachOrigin(target);
  fail(call);
  await sent;
  await sleep(50);
  return target;
}

test("only server errors in a row open it, and it then spares the origin", async () => {
  const statuses = [500, 500, 200, 500, 500, 404, 500, 500, 500];
  let calls = 0;
  const origin = await httpServer((_, response) => response.writeHead(statuses[calls++]).end("{}"));
  const circuitBreaker = { failures: 3, openMs: 600_000 };
  const target = await startTarget({ circuitBreaker }, { originUrl: origin.url });
  for (const status of statuses) expect((await target.ask("/items/1")).status).toBe(status);

  const { status, headers } = await target.ask("/items/1");
  expect([status, headers["retry-after"], calls]).toEqual([503, "600", statuses.length]);
  expect(await target.metric("circuit_breaker_open")).toBe(1);
  expect(await target.metric("circuit_breaker_refused_total")).toBe(1);
});

test.each([
  ["succeeds", (call) => call.answer(), 200, 0],
  ["fails", fail, 500, 1],
])("others are refused during a trial that %s", async (_, end, status, open) => {
  const target = await dueForTrial();
  const trial = await reachOrigin(target);
  expect((await target.ask("/items/2")).status).toBe(503);
  end(trial.call);
  expect((await trial.sent).status).toBe(status);
  expect(await target.metric("circuit_breaker_open")).toBe(open);
});

test("a client that leaves does not open it", async () => {
  const target = await startTarget({ circuitBreaker: { failures: 1 }, cancellation: true });
  await abandonCall(target);
  expect(await target.metric("circuit_breaker_open")).toBe(0);
});

test("a client that leaves its trial does not close it", async () => {
  const target = await dueForTrial({ cancellation: true });
  await abandonCall(target);
  expect(await target.metric("circuit_breaker_open")).toBe(1);
});
