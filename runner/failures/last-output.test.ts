import { expect, test } from "vitest";
import { lastLinesOf, latestRowValues } from "./last-output.js";

test("the values within a row's value are taken out", () => {
  const table = { columns: ["account"], rows: [[{ json: '{"mail":["ann@example.com"]}' }]] };
  const values = latestRowValues({ table }, 1);
  expect(lastLinesOf("mail to ann@example.com", values, false)).toBe("mail to {{account}}");
});

test("tokens go, and the names that explain a crash stay", () => {
  const names = "ERR_HTTP2_STREAM_ERROR at Http2ServerResponse.end";
  expect(lastLinesOf(`${names} TK0a1b2c3d4e5f6a7b`, [], true)).toBe(`${names} [redacted]`);
});
