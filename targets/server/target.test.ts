import { expect, test } from "vitest";
import { startTarget } from "../../tests/support/target.js";

test("requests are counted by route template, so clients cannot add labels", async () => {
  const target = await startTarget({});
  for (const path of ["/bytes/1", "/bytes/70000", "/bytes/many", "/nowhere/1", "/nowhere/2"]) {
    await (await fetch(target.url + path)).arrayBuffer();
  }
  const requests = (labels) => target.metric("http_server_requests_total", labels);
  await expect.poll(() => requests({ route: "unmatched", status: "404" })).toBe(2);
  expect(await requests({ route: "/bytes/:count", status: "200" })).toBe(2);
  expect(await requests({ route: "/bytes/:count", status: "400" })).toBe(1);
  expect(await target.metric("http_server_request_duration_seconds_count")).toBe(5);
  expect(await target.metric("http_server_errors_total")).toBe(0);
});

test("a request is in flight until it ends, and a 5xx is an error", async () => {
  const target = await startTarget({});
  const response = fetch(`${target.url}/items/1`);
  await expect.poll(() => target.calls.length).toBe(1);
  expect(await target.metric("http_server_requests_in_flight")).toBe(1);
  target.calls[0].fail(new Error("origin down"));
  await response;
  await expect.poll(() => target.metric("http_server_requests_in_flight")).toBe(0);
  expect(await target.metric("http_server_errors_total", { route: "/items/:id" })).toBe(1);
});

test("/bytes sends as many as asked, and /echo what it was sent", async () => {
  const { url } = await startTarget({});
  expect((await (await fetch(`${url}/bytes/200001`)).arrayBuffer()).byteLength).toBe(200_001);
  expect(await (await fetch(`${url}/echo`, { method: "POST", body: "hi" })).json()).toEqual({
    received: "hi",
  });
});
