import { expect, test } from "vitest";
import { httpServer } from "../../../tests/support/servers.js";
import { startTarget } from "../../../tests/support/target.js";

/** Its origin answers with these statuses in turn, and then with the last for ever. */
async function beforeStatuses(statuses, settings) {
  let calls = 0;
  const origin = await httpServer((_, response) =>
    response.writeHead(statuses[calls++] ?? statuses.at(-1)).end("{}"),
  );
  return { ...(await startTarget(settings, { originUrl: origin.url })), originCalls: () => calls };
}

test.each([
  [[200], 200, 1],
  [[404, 200], 404, 1],
  [[500, 503, 200], 200, 3],
  [[500, 500, 503, 200], 503, 3],
])("an origin that answers %j gives %i after %i calls", async (statuses, status, calls) => {
  const target = await beforeStatuses(statuses, { retries: { times: 2 } });
  expect((await target.ask("/items/1")).status).toBe(status);
  expect(target.originCalls()).toBe(calls);
  expect(await target.metric("upstream_retries_total", { decision: "sent" })).toBe(calls - 1);
});

test("each attempt has its own timeout", async () => {
  const origin = await httpServer(() => undefined);
  const settings = { retries: { times: 2 }, upstreamTimeouts: { totalMs: 50 } };
  const target = await startTarget(settings, { originUrl: origin.url });
  expect((await target.ask("/items/1")).status).toBe(504);
  expect(await target.metric("upstream_timeouts_total")).toBe(3);
});

test("no retry follows the deadline", async () => {
  const target = await startTarget({ retries: true, cancellation: { deadlineMs: 50 } });
  expect((await target.ask("/items/1")).status).toBe(504);
  target.calls[0].fail(new Error("aborted"));
  await target.ask("/hello");
  expect(target.calls).toHaveLength(1);
});

test.each([
  [{ times: 2 }, 200, 0],
  // The ten that were saved, and one for every tenth call after the first.
  [{ times: 2, budgetPercent: 10 }, 19, 95],
])("with %j, a hundred calls that fail are retried %i times", async (retries, sent, refused) => {
  const target = await beforeStatuses([500], { retries });
  for (let call = 0; call < 100; call++) await target.ask("/items/1");
  expect(target.originCalls()).toBe(100 + sent);
  expect(await target.metric("upstream_retries_total", { decision: "refused" })).toBe(refused);
});
