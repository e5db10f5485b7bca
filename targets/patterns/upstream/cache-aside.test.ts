import { Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { closedPort, httpServer } from "../../../tests/support/servers.js";
import { startTarget } from "../../../tests/support/target.js";
import { createCache } from "../../server/cache/cache.js";

async function startCache() {
  const cache = createCache({ idleMs: 600_000 }, new Registry());
  const stored = [];
  cache.addHook("onResponse", async ({ method, url }) => method === "PUT" && stored.push(url));
  onTestFinished(() => cache.close());
  return { url: await cache.listen({ host: "127.0.0.1", port: 0 }), stored };
}

/** Its origin numbers its answers. */
async function startCached(cacheUrl, status = 200) {
  let calls = 0;
  const origin = await httpServer((_, response) => response.writeHead(status).end(`${++calls}`));
  return startTarget({ cache: true }, { originUrl: origin.url, cacheUrl });
}

test("an answer is kept for its path and credentials alone, which the cache never sees", async () => {
  const { url, stored } = await startCache();
  const target = await startCached(url);
  const askEach = async () => [
    (await target.ask("/items/1")).json,
    (await target.ask("/items/2")).json,
    (await target.ask("/items/1", { headers: { authorization: "Bearer secret" } })).json,
    (await target.ask("/items/1", { headers: { cookie: "user=secret" } })).json,
  ];
  expect(await askEach()).toEqual([1, 2, 3, 4]);
  await expect.poll(() => stored.length, { timeout: 10_000 }).toBe(4);
  expect(await askEach()).toEqual([1, 2, 3, 4]);
  expect(stored.join()).not.toContain("secret");
  for (const result of ["hit", "miss"])
    expect(await target.metric("cache_lookups_total", { result })).toBe(4);
});

test("an error is not kept", async () => {
  const { url, stored } = await startCache();
  const target = await startCached(url, 500);
  for (const call of [1, 2, 3]) expect((await target.ask("/items/1")).json).toBe(call);
  expect(stored).toEqual([]);
});

test.each([
  ["is down", async () => `http://127.0.0.1:${await closedPort()}`],
  ["hangs", async () => (await httpServer(() => undefined)).url],
])("while the cache %s, the origin answers", async (_, startBrokenCache) => {
  const target = await startCached(await startBrokenCache());
  expect(await target.ask("/items/1")).toMatchObject({ status: 200, json: 1 });
  expect(await target.metric("cache_lookups_total", { result: "error" })).toBe(1);
});
