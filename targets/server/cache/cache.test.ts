import { setTimeout as sleep } from "node:timers/promises";
import { Registry } from "prom-client";
import { expect, test, vi } from "vitest";
import { createCache } from "./cache.js";

test("an entry stays while it is read, and expires once it goes unread", async () => {
  const cache = createCache({ idleMs: 1000 }, new Registry());
  await cache.ready();
  const now = vi.spyOn(performance, "now").mockReturnValue(1);
  const headers = { "content-type": "text/plain" };
  await cache.inject({ method: "PUT", url: "/entries/a", headers, body: "kept" });
  const bodies = [];
  for (const atMs of [900, 1800, 2700, 3800]) {
    now.mockReturnValue(atMs);
    // lru-cache reads the clock at most once a millisecond.
    await sleep(5);
    bodies.push((await cache.inject("/entries/a")).body);
  }
  now.mockRestore();
  expect(bodies).toEqual(["kept", "kept", "kept", ""]);
});
