import { randomUUID } from "node:crypto";
import { Redis } from "ioredis";
import { expect, it, vi } from "vitest";
import { closedPort } from "../../../tests/support/servers.js";
import { toRedisAddress } from "../protocol/settings.js";
import { CoordinatorLink } from "./coordinator-link.js";

it("leaves the run rather than hold metrics without bound", { tags: "slow" }, async () => {
  const url = `redis://127.0.0.1:${await closedPort()}`;
  const ended = new Redis(url, { lazyConnect: true, retryStrategy: () => null });
  await ended
    .on("error", () => undefined)
    .connect()
    .catch(() => undefined);
  const leave = vi.fn();
  const host = { redis: toRedisAddress({ redis: url }, {}), signal: AbortSignal.abort(), leave };
  const link = new CoordinatorLink(ended, { run: randomUUID(), of: 1 }, host);
  const report = () => link.report({ kind: "update", load: 0, update: "x".repeat(10e6) });

  for (let left = 12; left > 0; left--) report();
  expect(leave).not.toHaveBeenCalled();
  report();
  expect(leave).toHaveBeenCalledWith(expect.stringMatching(/^It held over 128 ?MB/));
  await link.close("It was stopped.");
});
