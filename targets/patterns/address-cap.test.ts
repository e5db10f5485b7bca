import { expect, test } from "vitest";
import { HELLO, startTarget } from "../../tests/support/target.js";

test("an address that has its share is refused, until one of its connections ends", async () => {
  const target = await startTarget({ addressCap: 1 });
  const held = await target.connect();
  // Twice: a refusal must not free a place.
  for (const _ of [1, 2]) expect(await (await target.connect(HELLO)).closed).toBe("");
  expect(await target.metric("address_cap_refused_total")).toBe(2);

  held.socket.destroy();
  await expect.poll(() => target.metric("http_server_open_connections")).toBe(0);
  expect(await (await target.connect(HELLO)).closed).toMatch(/^HTTP\/1.1 200/);
});

// Other systems have no second loopback address unless one is added.
test.runIf(process.platform === "linux")("another address is not affected", async () => {
  const target = await startTarget({ addressCap: 1 });
  await target.connect();
  expect(await (await target.connect(HELLO, "127.0.0.2")).closed).toMatch(/^HTTP\/1.1 200/);
});
